// SPDX-License-Identifier: GPL-2.0
/*
 * A memory of recent IPv4 traceroute probes, draft-ietf-lisp-rfc6830bis-03 18.2.
 *
 * An IPv4 router need quote only the outer IP and UDP headers. So each probe
 * gets a source port of its own, which leads back to the inner headers.
 */

#include <linux/random.h>
#include <linux/slab.h>

#include "common/header.h"
#include "datapath/traceroute.h"

#define PROBES		256		/* the port's low byte is the index */
#define PROBE_LIFETIME	(10 * HZ)

struct lisp_probe {
	unsigned long sent;
	u32 instance;
	__be32 rloc;
	__be16 sport;
	u8 len;				/* 0 once it is answered */
	u8 quote[LISP_PROBE_QUOTE];
};

struct lisp_probes {
	spinlock_t lock;		/* everything here */
	unsigned int next;
	struct lisp_probe ring[PROBES];
};

struct lisp_probes *lisp_probes_alloc(void)
{
	struct lisp_probes *probes = kvzalloc(sizeof(*probes), GFP_KERNEL_ACCOUNT);

	if (probes)
		spin_lock_init(&probes->lock);
	return probes;
}

void lisp_probes_free(struct lisp_probes *probes)
{
	kvfree(probes);
}

/* Returns the outer source port for the inner packet @skb. */
__be16 lisp_probe_remember(struct lisp_probes *probes, const struct sk_buff *skb, u32 instance,
			   __be32 rloc)
{
	u16 port = LISP_SPORT_BASE | (get_random_u16() & LISP_SPORT_MASK & ~(PROBES - 1));
	struct lisp_probe *probe;

	spin_lock(&probes->lock);
	port |= probes->next++ % PROBES;
	probe = &probes->ring[port % PROBES];
	probe->sent = jiffies;
	probe->instance = instance;
	probe->rloc = rloc;
	probe->sport = htons(port);
	probe->len = min_t(unsigned int, skb->len, LISP_PROBE_QUOTE);
	if (skb_copy_bits(skb, 0, probe->quote, probe->len))
		probe->len = 0;
	spin_unlock(&probes->lock);
	return htons(port);
}

/* Fills in @instance and @quote, once. Returns the quote's length, or 0. */
unsigned int lisp_probe_recall(struct lisp_probes *probes, __be16 sport, __be32 rloc,
			       u32 *instance, u8 *quote)
{
	struct lisp_probe *probe = &probes->ring[ntohs(sport) % PROBES];
	unsigned int len = 0;

	spin_lock(&probes->lock);
	if (probe->len && probe->sport == sport && probe->rloc == rloc &&
	    time_before(jiffies, probe->sent + PROBE_LIFETIME)) {
		*instance = probe->instance;
		memcpy(quote, probe->quote, probe->len);
		len = probe->len;
		probe->len = 0;
	}
	spin_unlock(&probes->lock);
	return len;
}
