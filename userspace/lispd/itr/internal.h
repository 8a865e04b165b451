/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Shared by itr.c (what to ask about), lookup.c (when to ask) and send.c (whom, and how) */
#ifndef LISPD_ITR_INTERNAL_H
#define LISPD_ITR_INTERNAL_H

#include "lispd/itr/itr.h"
#include "lispd/itr/verify.h"

#define NONCE_BUCKETS	256

/*
 * A reply may be slow and comes from anywhere, so only its nonce can tell which
 * request it answers. The top byte of a lookup's nonce differs with the route taken.
 */
#define ROUTE_SHIFT	56
#define ROUTE_DIRECT	CONFIG_RESOLVERS_MAX	/* the ALT or an ETR; the others are resolvers */

enum lookup_state {
	LOOKUP_ASKING,
	LOOKUP_ANSWERED,	/* kept until the next request would be in order */
	LOOKUP_HELD_DOWN,
};

/* Each has a rate of its own, so that neither a scan nor forgeries starve a flow. */
enum lookup_cause {
	CAUSE_MISS,
	CAUSE_REFRESH,
	CAUSE_HINT,		/* something that anyone can send */
	CAUSE_COUNT
};

struct lookup {
	struct pnode node;		/* by the address that missed, or the prefix to refresh */
	struct itr *itr;
	struct timer timer;
	enum lookup_state state;
	enum lookup_cause cause;
	bool solicited;
	bool wanted_again;
	bool smr_failed;		/* it is held down after asking for an SMR */
	struct lisp_addr dst;
	struct lisp_addr src;		/* none for a refresh (RFC 9301 5.2), but of a class */
	uint64_t nonce;
	unsigned int attempts;
	unsigned int resolver;		/* the one that was asked last */
	unsigned int routes;		/* a bit for each that a request has taken */
	bool reconfigured;		/* the Map-Resolvers have changed since */
	bool from_etr;			/* a refresh that stays out of the mapping system */
	bool probed;			/* the first request was a Data-Probe */
	bool gave_back;			/* a packet has gone back to the device */
	uint8_t *packet;		/* that it carried, until the next request */
	size_t len;

	LIST_ENTRY(lookup) by_nonce;	/* while asking */
};

struct resolver {
	struct lisp_addr addr;
	uint64_t requests;
	uint64_t replies;
	int error;			/* of the last attempt to send */
};

struct itr {
	struct env *env;
	const struct etr *etr;
	const struct config_device *conf;
	uint32_t instance;
	bool proxy;

	struct resolver resolvers[CONFIG_RESOLVERS_MAX];
	unsigned int n_resolvers;
	unsigned int active;		/* the one to ask first */

	struct ptable lookups;
	LIST_HEAD(, lookup) nonces[NONCE_BUCKETS];
	struct bucket buckets[CAUSE_COUNT];
	struct verifier verifier;
	struct itr_cache cache;
	struct refusal refusal;
};

/* What the caller asks for */
struct wish {
	enum lookup_cause cause;
	struct lisp_addr dst, src;
	bool solicited;
	bool cached;		/* it is to verify what we have */
	bool from_etr;
	const uint8_t *packet;
	size_t len;
};

/* lookup.c */
struct lookup *lookup_find(struct itr *itr, const struct lisp_prefix *key);
/* False if it will not be asked for */
bool lookup_want(struct itr *itr, const struct lisp_prefix *key, const struct wish *wish);
/* The same where the caller has seen to the rate, so that only a hold-down may make it wait */
void lookup_want_now(struct itr *itr, const struct lisp_prefix *key, const struct wish *wish);
/* The Map-Resolvers have changed. */
void lookups_start_over(struct itr *itr);
void lookups_clear(struct itr *itr);

/* send.c */
void lookup_send(struct lookup *lookup);
/* The route of the request that had @nonce, or -1 if none of this lookup's did */
int lookup_route(const struct lookup *lookup, uint64_t nonce);
/* The request that took @route has been answered. */
void lookup_credit(struct lookup *lookup, unsigned int route);

#endif
