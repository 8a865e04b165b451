// SPDX-License-Identifier: GPL-2.0
/* The optional fields of the LISP header: which one a packet gets, and who reads it */

#include "datapath/dev.h"
#include "datapath/flags.h"
#include "datapath/receive.h"
#include "datapath/tx.h"
#include "event/event.h"
#include "map/status.h"
#include "select/proxy.h"

/*
 * The site that asked for an echo need not send from the RLOC that we send to,
 * so a request from any of its locators is answered.
 */
static u32 lisp_nonce_to_echo(const struct lisp_tx *tx, unsigned long now)
{
	const struct lisp_locset *set = tx->choice.remote->locset;
	u32 nonce = lisp_echo_owed(&tx->choice.rloc->echo, now);
	unsigned int i;

	for (i = 0; nonce == LISP_NO_NONCE && i < set->count; i++)
		if (set->locators[i].rloc)
			nonce = lisp_echo_owed_elsewhere(&set->locators[i].rloc->echo, now);
	return nonce;
}

static noinline bool lisp_put_nonce(struct lisp_tx *tx)
{
	struct lisp_echo *echo = &tx->choice.rloc->echo;
	unsigned long now = jiffies;
	bool asking, died = false;
	u32 nonce;

	/* RFC 9300 10.1: ask only ETRs that say they echo. */
	asking = tx->choice.remote->echo_nonce && lisp_echo_is_asking(echo, now, &died);
	if (died)
		lisp_notify_rloc(&tx->lisp->events, &tx->choice.rloc->addr, LISP_REASON_ECHO_NONCE);

	/*
	 * If both sides ask, our request gives way to an echo, but for one packet
	 * only. A side whose packets are lost would else do nothing but echo.
	 */
	if (!asking || !READ_ONCE(echo->gave_way)) {
		nonce = lisp_nonce_to_echo(tx, now);
		if (nonce != LISP_NO_NONCE) {
			WRITE_ONCE(echo->gave_way, asking);
			lisp_header_set_nonce(&tx->encap.header, LISP_FLAG_NONCE, nonce);
			return true;
		}
	}
	if (asking)
		lisp_header_set_nonce(&tx->encap.header, LISP_FLAG_NONCE | LISP_FLAG_ECHO,
				      lisp_echo_ask(echo, now));
	return asking;
}

/* RFC 9302 6.1, and A.2 for a proxy at either end */
static void lisp_put_versions(struct lisp_tx *tx)
{
	bool to_proxy = lisp_choice_table(&tx->choice) == LISP_TABLE_PROXY_ETR;
	u32 source = tx->choice.local ? tx->choice.local->version : 0;

	if (tx->choice.remote->version || (source && to_proxy))
		lisp_header_set_nonce(&tx->encap.header, LISP_FLAG_VERSION,
				      source << 12 | tx->choice.remote->version);
}

static void lisp_put_status_bits(struct lisp_tx *tx)
{
	struct lisp_mapping *local = tx->choice.local;

	if (!local || (unlikely(READ_ONCE(local->status.holding)) &&
		       lisp_status_is_held(local, tx->query.config->status_bits_hold)))
		return;
	tx->encap.header.flags |= LISP_FLAG_STATUS;
	tx->encap.header.instance |= htonl(lisp_status_bits(local) &
					   lisp_header_status_mask(&tx->encap.header));
}

void lisp_flags_put(struct lisp_tx *tx)
{
	const struct lisp_config *config = tx->query.config;
	/* A nonce goes one hop, and only a site's own router gets an echo. */
	bool nonce = config->echo_nonce && !tx->choice.indirect &&
		     !lisp_key_is_group(&tx->query.flow.key) && lisp_put_nonce(tx);

	/* The two share a field. */
	if (config->map_versioning && !nonce)
		lisp_put_versions(tx);
	if (config->status_bits)
		lisp_put_status_bits(tx);
}

/* An echo may come from any RLOC of the site, whichever one we asked. */
static void lisp_take_nonce(const struct lisp_rx *rx, const struct lisp_locset *set)
{
	u32 nonce = lisp_header_nonce(&rx->header);
	unsigned int i;

	for (i = 0; i < set->count; i++)
		if (set->locators[i].rloc)
			lisp_echo_answered(&set->locators[i].rloc->echo, nonce, jiffies);
}

/* Our locators for the packet's source, if it came from one of them */
static const struct lisp_locator *lisp_find_sender(struct lisp_rx *rx, struct lisp_mapping **map)
{
	*map = lisp_proxy_instead(&rx->lisp->db, rx->remote, &rx->answer);
	return *map ? lisp_locset_find((*map)->locset, &rx->source) : NULL;
}

static void lisp_take_status_bits(const struct lisp_rx *rx)
{
	u32 bits = ntohl(rx->header.instance), mask = lisp_header_status_mask(&rx->header);
	struct lisp_reporter *events = &rx->lisp->events;
	bool changed = false;

	if (lisp_status_heard(rx->remote, bits, mask, &changed) && __ratelimit(&events->hint_limit))
		lisp_notify_refresh(events, rx->remote, &rx->answer, LISP_REASON_STATUS_BITS);
	if (changed)
		lisp_count(rx->lisp->counters, LISP_A_STATS_RX_STATUS_CHANGES);
}

static noinline unsigned int lisp_take_flags(struct lisp_rx *rx)
{
	const struct lisp_config *config = rx->config;
	const struct lisphdr *hdr = &rx->header;
	const struct lisp_locator *sender;
	bool same_locators = true;
	struct lisp_mapping *map;
	unsigned int verdict;

	if (config->map_versioning && lisp_header_has_versions(hdr)) {
		verdict = lisp_version_check_dest(rx) ?: lisp_version_check_source(rx);
		if (verdict)
			return verdict;
		same_locators = !lisp_version_source_differs(rx);
	}

	sender = lisp_find_sender(rx, &map);
	if (!sender)
		return LISP_ACCEPT;

	/* Bits of another version may stand for other locators. */
	if (config->status_bits && hdr->flags & LISP_FLAG_STATUS && same_locators &&
	    map == rx->remote)
		lisp_take_status_bits(rx);

	/* A packet to a group never has a nonce, so its lack says nothing. */
	if (config->echo_nonce && !lisp_key_is_group(&rx->flow.key)) {
		bool request = hdr->flags & LISP_FLAG_NONCE && hdr->flags & LISP_FLAG_ECHO;

		if (request)
			lisp_echo_requested(&sender->rloc->echo, lisp_header_nonce(hdr), jiffies);
		else if (hdr->flags & LISP_FLAG_NONCE)
			lisp_take_nonce(rx, map->locset);
		lisp_echo_heard(&sender->rloc->echo, request, jiffies);
	}
	return LISP_ACCEPT;
}

/* Whether the versions and status bits say what we know already, as they nearly always do */
static bool lisp_flags_are_known(const struct lisp_rx *rx)
{
	const struct lisp_mapping *local = rx->local, *remote = rx->remote;
	const struct lisphdr *hdr = &rx->header;
	const struct lisp_locset *set;

	if (!local || !remote || !remote->locset || rx->config->echo_nonce)
		return false;
	if (lisp_header_has_versions(hdr) &&
	    (!local->version || lisp_header_nonce(hdr) != (remote->version << 12 | local->version)))
		return false;
	set = remote->locset;
	return !(hdr->flags & LISP_FLAG_STATUS) ||
	       (!READ_ONCE(remote->status.down) &&
		!((ntohl(hdr->instance) ^ set->status_bits) & lisp_header_status_mask(hdr)));
}

/* Returns LISP_ACCEPT or the counter for the drop. A dropped packet says nothing. */
unsigned int lisp_flags_take(struct lisp_rx *rx)
{
	return likely(lisp_flags_are_known(rx)) ? LISP_ACCEPT : lisp_take_flags(rx);
}
