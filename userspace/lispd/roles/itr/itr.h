/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The ITR or proxy ITR of one device: it turns misses into mappings.
 *
 * A cached prefix stands for all its addresses but those of its more-specifics, so it
 * must never outlive one of them (RFC 9301 5.5). To see to that, the ITR keeps the prefix
 * and the deadline of every learned mapping. A prefix and its Source/Dest entries count
 * as one: they come in one reply, and go together.
 */
#ifndef LISPD_ROLES_ITR_ITR_H
#define LISPD_ROLES_ITR_ITR_H

#include "lispd/core/expiry.h"
#include "lispd/core/txn.h"
#include "lispd/roles/router.h"

#define ITR_LOOKUPS_MAX		4096	/* in progress or held down */
#define ITR_REFRESH_RESERVE	1024	/* more of them, which misses cannot take */
#define VERIFY_PREFIXES_MAX	1024
/* One request a second for a prefix, but SMRs may draw on what has been saved up. */
#define VERIFY_SMR_BURST	5
#define GLEAN_SOURCES_MAX	1024	/* in use or held down */
#define PROBE_TARGETS_MAX	4096
#define STALE_CANDIDATES_MAX	65536	/* mappings whose refresh is unanswered */
#define PROBE_RATE		2000	/* a second, from one device */

/* Each has a rate of its own, so that neither a scan nor forgeries starve a flow. */
enum lookup_cause {
	CAUSE_MISS,
	CAUSE_REFRESH,
	CAUSE_HINT,		/* something that anyone can send */
	CAUSE_COUNT
};

struct itr {
	struct xtr *xtr;
	uint32_t instance;
	struct ptable cache;		/* bounded by the kernel's table-limit */
	struct ptable lookups, verifications, gleaned;
	struct txn_limit limits[CAUSE_COUNT];

	TAILQ_HEAD(, lookup) deferred;	/* misses that a neighbour's answer may cover */
	struct bucket neighbours;
	struct refusal refusal;
	struct ptable candidates;	/* for being served stale */
	size_t n_stale;
	/* For stale.c, which lookups use: a negative answer for @dst in @eid was right. */
	void (*ask_again)(struct itr *itr, const struct lisp_prefix *eid,
			  const struct lisp_addr *dst);

	uint32_t probe_interval;	/* as configured, or 0 */
	bool probe_by_default;		/* if not, only a hint or a path leads to probes at 0 */
	struct ptable targets;
	struct txn_limit probe_limit;
	struct ptable leftovers;	/* RLOCs with a verdict from another run */
	struct timer reset;
};

/* A learned prefix. Of a Source/Dest entry, only the node is used. */
struct cache_entry {
	struct pnode node;
	struct itr *itr;
	struct expiry expiry;
	uint64_t older_since;		/* when an older version was first refused, or 0 */
	uint64_t stale_until;		/* 0 unless it is kept beyond its TTL */
	uint32_t digest;		/* of its locators */
	uint32_t unverified_digest;	/* the last other one that led to a verification */
	uint16_t version;
	bool installed;			/* there is a mapping for any source */
	bool negative;			/* that one has no locators */
	bool final;			/* nor does its action ask for Map-Requests */
	bool authoritative;		/* an ETR gave it, not a Map-Server */
	bool echo_nonce;
	bool stand_in;			/* the kernel has a stronger mapping in its place */
};

struct lookup_params {
	enum lookup_cause cause;
	struct lisp_addr dst;
	struct lisp_addr src;		/* none for a refresh (RFC 9301 5.2), but of Source/Dest */
	bool solicited;
	bool cached;			/* it is to verify what we have */
	bool from_etr;			/* a refresh that stays out of the mapping system */
	const uint8_t *packet;		/* that missed: it may become a Data-Probe */
	size_t len;
};

/* lookup.c. @key is the address that missed, or the prefix to refresh. False if it is dropped. */
bool lookup_want(struct itr *itr, const struct lisp_prefix *key,
		 const struct lookup_params *params);
/* The same where the caller has seen to the rate, so that only a hold-down may make it wait */
void lookup_want_now(struct itr *itr, const struct lisp_prefix *key,
		     const struct lookup_params *params);
/* An SMR names @dst, which has no mapping. Returns whether a request for it is held down. */
bool lookup_solicited(struct itr *itr, const struct lisp_addr *dst);
/* A request that is on its way may be answered from before a change, so another must follow. */
void lookup_repeat(struct itr *itr, const struct lisp_prefix *key);
/* False if the nonce is none of ours */
bool lookup_reply(const struct datagram *dg, const struct wire_message *msg);
/* A Map-Resolver that was silent answers, so all that is unanswered is asked again. */
void lookups_resume(struct itr *itr);
/* There is somebody new to ask. */
void lookups_start_over(struct itr *itr);
void lookups_status(struct itr *itr, struct json_object *obj);
void lookup_free(void *lookup);

/* negative.c: what the negative answers to one lookup agree on. All zeroes is no answer. */
struct denial {
	struct lisp_prefix eid;
	uint32_t ttl;			/* minutes */
	enum lisp_action action;
};

/* False unless @reply is negative, and of a kind that another Map-Resolver may contradict */
bool denial_add(struct denial *denial, const struct itr *itr, const struct lisp_addr *dst,
		const struct wire_message *reply);
/* As cache_learn(), or -EALREADY if the mapping that we have stays for now */
int denial_learn(const struct denial *denial, struct itr *itr, const struct lookup_params *params,
		 bool unanimous, struct lisp_error *err);

/* stale.c: the learned @eid is in use and being asked for; and it has been answered. */
void stale_refreshing(struct itr *itr, const struct lisp_prefix *eid);
void stale_forget(struct itr *itr, const struct lisp_prefix *eid);
/* @dst is said to be unregistered. True if it has a mapping, whose ETRs are asked first. */
bool stale_denied(struct itr *itr, const struct lisp_addr *dst);
bool stale_reply(const struct wire_message *msg);
void stale_free(void *candidate);

/* verify.c: asks for @dst in the cached @eid, when the rate allows. @smr is a nonce, or NULL. */
void itr_verify(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst,
		const uint64_t *smr);
/* Packets use the learned mapping of @eid, none of whose ETRs can be reached. */
void itr_stranded(struct itr *itr, const struct lisp_prefix *eid);
void verification_free(void *verification);

/* glean.c. The caller sees to the verifying Map-Request. */
void glean(struct itr *itr, const struct lisp_addr *eid, const struct lisp_addr *rloc);
/* The mapping system has answered for @eid, so what was gleaned within it goes. */
void glean_overrule(struct itr *itr, const struct lisp_prefix *eid);
void glean_free(void *source);

/* cache.c. What cache_get() creates is not installed, and needs a deadline. */
struct cache_entry *cache_get(struct itr *itr, const struct lisp_prefix *eid);
void cache_set_deadline(struct cache_entry *entry, uint64_t deadline);
void cache_set_stale(struct cache_entry *entry, uint64_t until);
/* Whether the kernel has a learned mapping for @dst that leaves nothing to ask */
bool cache_answers(const struct itr *itr, const struct lisp_addr *dst);
/* The locators of @entry that may answer, up to LISP_LOCATORS_MAX. Returns their number. */
unsigned int cache_list_etrs(const struct cache_entry *entry, struct lisp_addr *rlocs);
/* The kernel now has @map, which is @entry's or one of its Source/Dest mappings. */
void cache_remember(struct cache_entry *entry, const struct lisp_mapping *map);
/* Removes one mapping from the kernel: @source, or without it that for any source. */
void cache_uninstall(struct cache_entry *entry, struct pnode *source);
/* Removes all of @entry's mappings, and frees it. */
void cache_remove(struct cache_entry *entry);
/* Removes the prefixes around @entry that would last beyond @deadline. */
void cache_evict_covers(struct cache_entry *entry, uint64_t deadline);
/* Removes it and all prefixes around it, so that their next packets are misses. */
void cache_evict(struct cache_entry *entry);
/* Fills in @map for the kernel. Returns whether @rec could be taken at its word. */
bool cache_translate(const struct wire_record *rec, struct lisp_mapping *map,
		     struct record_room *room);
/*
 * Finds an ETR to ask about the cached @eid, another for each @turn. False unless
 * an ETR gave us the mapping: a Map-Server may know locators that none of them does.
 */
bool cache_find_etr(const struct itr *itr, const struct lisp_prefix *eid, unsigned int turn,
		    struct lisp_addr *rloc);
/* What the kernel reports: it has a mapping, or has lost one before its time. */
void cache_adopt(struct itr *itr, const struct lisp_mapping *map);
void cache_lost(struct itr *itr, const struct lisp_key *key);
/* It has ended a learned one: on time, or early to make room for another. */
void cache_expired(struct itr *itr, const struct lisp_key *key);
/* Static or configured mappings that stood in for learned ones may have gone. */
void cache_lost_stand_ins(struct itr *itr);
void cache_clear(struct itr *itr);

/*
 * learn.c: installs those records of @reply that answer a request for @dst from @src, which
 * may be none. -ENOMSG if none does, and -ESTALE if one is older than what we have, so that
 * it is worth asking again. After any other error, @err tells what was wrong.
 */
int cache_learn(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src,
		const struct wire_message *reply, uint32_t max_ttl, struct lisp_error *err);

/* update.c: whether the unverified @rec differs from the cache in a way not yet looked into */
bool cache_is_news(struct itr *itr, const struct wire_record *rec);
/*
 * Takes @rec from a probe reply with @flags into the learned mapping of its prefix,
 * if that still has @rloc. Returns true if the mapping system must be asked instead.
 */
bool cache_update(struct itr *itr, const struct lisp_addr *rloc, const struct wire_record *rec,
		  uint32_t flags);

/* probe.c */
void probe_configure(struct itr *itr, uint32_t interval);
/* Ends all probing, and withdraws its verdicts. */
void probe_release(struct itr *itr);
/* Packets are being sent with @map. */
void probe_used(struct itr *itr, const struct lisp_mapping *map);
/* Something that can be forged says that @rloc is down. */
void probe_hint(struct itr *itr, const struct lisp_addr *rloc);
/* The kernel has @map. Verdicts in it that are left from another run are withdrawn. */
void probe_adopt(struct itr *itr, const struct lisp_mapping *map);
bool probe_reply(const struct wire_message *msg);
void probe_status(const struct itr *itr, struct json_object *obj);

#endif
