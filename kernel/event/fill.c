// SPDX-License-Identifier: GPL-2.0
/* Writing mappings as netlink attributes, for replies and events */

#include <net/netlink.h>

#include "event/fill.h"
#include "select/reach.h"
#include "select/select.h"

#define NO_LENGTH	(-1)

static int lisp_put_prefix(struct sk_buff *msg, int type, const struct lisp_addr *addr, int len)
{
	struct nlattr *nest = nla_nest_start(msg, type);

	if (!nest ||
	    (addr->family == AF_INET ? nla_put_in_addr(msg, LISP_A_ADDR_IP4, addr->v4) :
	     nla_put_in6_addr(msg, LISP_A_ADDR_IP6, &addr->v6)) ||
	    (addr->port && nla_put_be16(msg, LISP_A_ADDR_PORT, addr->port)) ||
	    (len != NO_LENGTH && nla_put_u8(msg, LISP_A_ADDR_PREFIX_LEN, len)))
		return -EMSGSIZE;
	nla_nest_end(msg, nest);
	return 0;
}

int lisp_put_addr(struct sk_buff *msg, int type, const struct lisp_addr *addr)
{
	return lisp_put_prefix(msg, type, addr, NO_LENGTH);
}

int lisp_put_key(struct sk_buff *msg, int dst_type, int src_type, const struct lisp_key *key)
{
	struct lisp_addr dst = lisp_bits_to_addr(key->dst, key->family);
	struct lisp_addr src = lisp_bits_to_addr(key->src, key->family);

	return lisp_put_prefix(msg, dst_type, &dst, key->dst_len) ?:
	       key->src_len ? lisp_put_prefix(msg, src_type, &src, key->src_len) : 0;
}

static int lisp_put_verdict(struct sk_buff *msg, enum lisp_reason reason, bool down,
			    struct lisp_rloc *rloc)
{
	u32 pmtu = rloc ? lisp_rloc_pmtu(rloc) : 0, rtt = rloc ? READ_ONCE(rloc->rtt) : 0;

	if ((pmtu && nla_put_u32(msg, LISP_A_LOC_PMTU, pmtu)) ||
	    (reason && nla_put_u32(msg, LISP_A_LOC_REASON, reason)) ||
	    (down && nla_put_flag(msg, LISP_A_LOC_DOWN)) ||
	    (rtt && nla_put_u32(msg, LISP_A_LOC_RTT, rtt)))
		return -EMSGSIZE;
	return 0;
}

/* What has been found out about a locator since it was given; of a path, its next hop */
static int lisp_put_findings(struct sk_buff *msg, const struct lisp_query *q, enum lisp_table_id id,
			     struct lisp_mapping *map, const struct lisp_locator *locator)
{
	struct lisp_choice choice = { .remote = map };
	enum lisp_verdict verdict;
	enum lisp_reason reason;
	bool down;

	if (!locator->hops || id == LISP_TABLE_DATABASE) {
		reason = lisp_status_explain(id, map, locator, &down);
		return lisp_put_verdict(msg, reason, down, locator->rloc);
	}

	verdict = lisp_select_branch(q, &choice, locator);
	if (verdict != LISP_VERDICT_TUNNEL || choice.down)
		return lisp_put_verdict(msg, choice.down, choice.down, NULL);
	reason = READ_ONCE(choice.rloc->probe) == LISP_PROBE_UP ? LISP_REASON_PROBE :
								  LISP_REASON_NONE;
	/* A Lookup hop can lead to a kind of RLOC that the reader of this mapping does not know. */
	if (lisp_addr_kinds(&choice.rloc->addr) & ~lisp_mapping_kinds(map))
		return lisp_put_verdict(msg, reason, false, choice.rloc);
	return lisp_put_addr(msg, LISP_A_LOC_NEXT_HOP, &choice.rloc->addr) ?:
	       lisp_put_verdict(msg, reason, false, choice.rloc);
}

static int lisp_put_hops(struct sk_buff *msg, const struct lisp_query *q,
			 const struct lisp_locator *locator)
{
	const struct lisp_hop *hop;
	struct nlattr *nest;
	unsigned int i;

	for (i = 0; i < locator->spec.n_hops; i++) {
		hop = &locator->hops[i];
		nest = nla_nest_start(msg, LISP_A_LOC_HOP);
		if (!nest || lisp_put_addr(msg, LISP_A_HOP_ADDR, &hop->addr) ||
		    (hop->flags && nla_put_u32(msg, LISP_A_HOP_FLAGS, hop->flags)) ||
		    (q->ops->is_local(q, hop->rloc) && nla_put_flag(msg, LISP_A_HOP_LOCAL)))
			return -EMSGSIZE;
		nla_nest_end(msg, nest);
	}
	return 0;
}

static int lisp_put_locator(struct sk_buff *msg, const struct lisp_query *q, enum lisp_table_id id,
			    struct lisp_mapping *map, const struct lisp_locator *locator)
{
	struct nlattr *nest = nla_nest_start(msg, LISP_A_LOCATOR);
	const struct lisp_locator_spec *spec = &locator->spec;

	if (!nest)
		return -EMSGSIZE;
	if (!locator->rloc) {
		if (nla_put_flag(msg, LISP_A_LOC_EMPTY))
			return -EMSGSIZE;
	} else if (lisp_put_addr(msg, LISP_A_LOC_ADDR, &spec->addr) ||
		   nla_put_u8(msg, LISP_A_LOC_PRIORITY, spec->priority) ||
		   nla_put_u8(msg, LISP_A_LOC_WEIGHT, spec->weight) ||
		   nla_put_u8(msg, LISP_A_LOC_MPRIORITY, spec->mpriority) ||
		   nla_put_u8(msg, LISP_A_LOC_MWEIGHT, spec->mweight) ||
		   (spec->unreachable && nla_put_flag(msg, LISP_A_LOC_UNREACHABLE)) ||
		   lisp_put_hops(msg, q, locator) || lisp_put_findings(msg, q, id, map, locator)) {
		return -EMSGSIZE;
	}
	nla_nest_end(msg, nest);
	return 0;
}

int lisp_put_table(struct sk_buff *msg, const struct lisp_reporter *rep, enum lisp_table_id id)
{
	return nla_put_u32(msg, LISP_A_IFINDEX, rep->dev->ifindex) ?:
	       nla_put_u32(msg, LISP_A_TABLE, id);
}

static u32 lisp_seconds_left(const struct lisp_mapping *map)
{
	u64 now = get_jiffies_64();

	return map->ttl && map->expires > now ? DIV_ROUND_UP_ULL(map->expires - now, HZ) : 0;
}

/* Enough for any message about a mapping with so many locators and hops */
size_t lisp_message_size(unsigned int locators, unsigned int hops)
{
	size_t word = nla_total_size(sizeof(u32));
	size_t address = nla_total_size(nla_total_size(sizeof(struct in6_addr)) + word);
	size_t locator = nla_total_size(2 * address + (LISP_A_LOC_MAX - 3) * word);
	size_t hop = nla_total_size(address + (LISP_A_HOP_MAX - 1) * word);

	return 5 * (address + word) + LISP_A_MAX * word + locators * locator + hops * hop;
}

/* @map may be NULL. */
size_t lisp_mapping_size(const struct lisp_mapping *map)
{
	return map && map->locset ? lisp_message_size(map->locset->count, map->locset->n_hops) :
				    lisp_message_size(0, 0);
}

int lisp_put_mapping(struct sk_buff *msg, const struct lisp_reporter *rep, enum lisp_table_id id,
		     struct lisp_mapping *map)
{
	struct lisp_key key = lisp_mapping_key(map);
	u32 kinds = lisp_mapping_kinds(map);
	struct lisp_query q;
	unsigned int i;
	int err = 0;

	if (lisp_put_table(msg, rep, id) || lisp_put_key(msg, LISP_A_EID, LISP_A_SOURCE, &key) ||
	    nla_put_u32(msg, LISP_A_ORIGIN, map->origin) ||
	    (kinds && nla_put_u32(msg, LISP_A_KINDS, kinds)) ||
	    (map->version && nla_put_u16(msg, LISP_A_VERSION, map->version)) ||
	    (map->echo_nonce && nla_put_flag(msg, LISP_A_ECHO_NONCE)))
		return -EMSGSIZE;
	if (map->expires && (nla_put_u32(msg, LISP_A_TTL, map->ttl) ||
			     nla_put_u32(msg, LISP_A_EXPIRES, lisp_seconds_left(map))))
		return -EMSGSIZE;

	if (!map->locset)
		return id == LISP_TABLE_CACHE ? nla_put_u32(msg, LISP_A_ACTION, map->action) : 0;

	rcu_read_lock();
	rep->query_init(rep, &q);
	for (i = 0; !err && i < map->locset->count; i++)
		err = lisp_put_locator(msg, &q, id, map, &map->locset->locators[i]);
	rcu_read_unlock();
	return err;
}
