// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/itr/verify.h"

#define RETRY		250	/* ms */
#define SAME_SMR	500	/* ms in which it may come to each of our RLOCs */

/* It lasts until its bucket is full again. */
struct doubt {
	struct pnode node;
	struct verifier *verifier;
	struct timer timer;
	struct bucket bucket;
	struct lisp_addr dst;
	uint64_t smr_nonce, smr_time;
	bool pending;
	bool solicited;
};

static void free_doubt(struct doubt *doubt)
{
	timer_stop(&doubt->timer);
	ptable_remove(&doubt->verifier->doubts, &doubt->node);
	free(doubt);
}

/* RFC 9301 5.3 and 6.1. Without the burst, a move after another change would have to wait. */
static void pursue(struct doubt *doubt)
{
	struct lisp_prefix eid = pnode_prefix(&doubt->node);
	struct verifier *verifier = doubt->verifier;
	bool solicited = doubt->solicited;

	if (!bucket_take(&doubt->bucket, env_now(verifier->env), 1,
			 solicited ? VERIFY_SMR_BURST : 1)) {
		timer_start(&doubt->timer, RETRY);
		return;
	}
	doubt->pending = false;
	doubt->solicited = false;
	timer_start(&doubt->timer, SECONDS(VERIFY_SMR_BURST));
	env_count(verifier->env, COUNTER_VERIFICATIONS);
	verifier->ask(verifier, &eid, &doubt->dst, solicited);
}

static void timeout(struct timer *timer)
{
	struct doubt *doubt = container_of(timer, struct doubt, timer);

	if (doubt->pending)
		pursue(doubt);
	else
		free_doubt(doubt);
}

void verify(struct verifier *verifier, const struct lisp_prefix *eid, const struct lisp_addr *dst,
	    const uint64_t *smr)
{
	uint64_t now = env_now(verifier->env);
	struct pnode *node = ptable_find(&verifier->doubts, 0, eid);
	struct doubt *doubt;

	if (node) {
		doubt = container_of(node, struct doubt, node);
	} else if (verifier->doubts.count < VERIFY_PREFIXES_MAX) {
		doubt = zalloc(sizeof(*doubt));
		doubt->verifier = verifier;
		timer_init(&doubt->timer, verifier->env->clock, timeout);
		ptable_insert(&verifier->doubts, &doubt->node, 0, eid);
	} else {
		env_count(verifier->env, COUNTER_REQUESTS_DROPPED);
		return;
	}
	if (smr) {
		if (node && *smr == doubt->smr_nonce && now - doubt->smr_time < SAME_SMR)
			return;
		doubt->smr_nonce = *smr;
		doubt->smr_time = now;
		doubt->solicited = true;
	}
	doubt->dst = *dst;
	doubt->pending = true;
	pursue(doubt);
}

void verifier_clear(struct verifier *verifier)
{
	while (verifier->doubts.count)
		free_doubt(container_of(ptable_first(&verifier->doubts), struct doubt, node));
}
