/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef LISPD_ETR_INTERNAL_H
#define LISPD_ETR_INTERNAL_H

#include "lispd/etr/etr.h"
#include "lispd/expiry.h"

/* Prefixes that wait to be withdrawn; any more are left to time out. */
#define ETR_WITHDRAWALS_MAX	1024
/* The largest database whose prefixes' routes are followed */
#define ETR_ROUTES_MAX		1024
#define SMR_PEERS_MAX		4096
#define SMR_CHANGES_MAX		1024	/* prefixes, within two minutes */

/* Where one prefix stands with one Map-Server */
struct etr_standing {
	uint64_t nonce;		/* of the Map-Register that carried it last; 0 before */
	bool pending;		/* to be sent until a Map-Notify lists it */
	bool confirmed;
};

struct etr_entry {
	struct pnode node;		/* unless it is a class */
	struct class class;		/* if it is */
	struct etr_entry *dest;		/* the one that has the node */
	bool hollow;			/* it is no entry, and only holds classes */
	struct lisp_mapping map;	/* locators sorted, with our verdicts */
	uint32_t ttl;			/* minutes */
	bool stale;
	bool had_way;			/* we have seen a route to the whole prefix */
	bool mark_due;
	uint32_t ours;			/* a bit for each locator that is or was on this host */
	uint64_t cached_until;		/* when all that we published before now has expired */
	struct expiry_node aging;
	struct etr_standing standing[CONFIG_SERVERS_MAX];	/* by the session's slot */
};

/* Our dealings with one Map-Server */
struct etr_session {
	struct etr *etr;
	const struct config_server *conf;
	unsigned int slot;

	struct timer refresh;
	struct timer step;		/* the next burst of a pass, or the next pass */
	bool in_pass;
	struct lisp_key cursor;		/* the last entry that this pass has sent */
	bool changed;			/* since this pass began */
	uint64_t backoff;
	uint64_t kicked;		/* when the backoff last started over */
	bool heard;			/* a Map-Notify, since the last refresh */

	size_t n_pending;
	size_t n_confirmed;
	size_t n_logged;		/* what the log last said was registered */
	uint64_t notified;		/* when last; 0 if never */
	const char *notify_fault;	/* of the last Map-Notify with our nonce */
	char reason[160];		/* empty unless it is failing */
	struct bucket acks;
	struct lisp_addr source;	/* of the last Map-Register; none if it could not leave */
};

struct etr {
	struct env *env;
	const struct config_device *conf;
	uint32_t instance;
	struct ptable database;
	size_t count;			/* of entries */
	bool started;			/* see etr_started() */

	struct etr_session *sessions[CONFIG_SERVERS_MAX];	/* with gaps */
	struct timer changed;
	struct lisp_key *withdrawals;
	size_t n_withdrawals;

	uint16_t data_port;
	bool echo_nonce, relays;	/* link options */
	struct solicitor *solicitor;
	struct timer marks;
	struct expiry aging;
	struct timer sweep;
	size_t changes_due;		/* scheduled ones whose time has come */
};

static inline struct etr_entry *etr_entry_of(const struct pnode *node)
{
	return node ? container_of(node, struct etr_entry, node) : NULL;
}

static inline struct etr_entry *etr_entry_at(struct place at)
{
	return at.class ? container_of(at.class, struct etr_entry, class) : etr_entry_of(at.node);
}

/* entries.c. The order is that of lisp_key_cmp(), and hollow ones are passed over. */
struct etr_entry *etr_find(const struct etr *etr, const struct lisp_key *key);
struct etr_entry *etr_first(const struct etr *etr);
struct etr_entry *etr_next(const struct etr_entry *entry);
/* @key need not be present. */
struct etr_entry *etr_after(const struct etr *etr, const struct lisp_key *key);
/* The first of those that have this very prefix */
struct etr_entry *etr_first_of(const struct etr *etr, const struct lisp_prefix *eid);
struct etr_entry *etr_entry_new(struct etr *etr, const struct lisp_key *key);
void etr_entry_free(struct etr *etr, struct etr_entry *entry);

/* describe.c */
bool etr_is_degraded(const struct etr_entry *entry);
void etr_describe(const struct etr *etr, const struct etr_entry *entry, struct wire_record *rec);

/* health.c */
void etr_health_init(struct etr *etr);
/* Puts verdicts on @map, which is or will be @entry's. Returns whether one is new. */
bool etr_health_check(struct etr *etr, struct etr_entry *entry, struct lisp_mapping *map);
/* Call it before the TTL changes, and after the version has. */
void etr_age(struct etr *etr, struct etr_entry *entry, bool new_version);

/* sweep.c */
void etr_sweep_init(struct etr *etr);
void etr_sweep_configure(struct etr *etr);
/* In minutes, as of now */
uint32_t etr_sweep_ttl(const struct etr *etr, const struct lisp_key *key);

/* solicit.c */
struct solicitor *smr_new(struct etr *etr);
void smr_free(struct solicitor *sol);
void smr_changed(struct solicitor *sol, const struct lisp_prefix *eid);
void smr_registered(struct solicitor *sol, const struct lisp_prefix *eid);
void smr_asked(struct solicitor *sol, const struct request *req, const struct lisp_prefix *eid);
size_t smr_peers(const struct solicitor *sol);

/* register.c */
void etr_sessions_hurry(struct etr *etr);
void etr_sessions_reroute(struct etr *etr);
void etr_sessions_init(struct etr *etr);
void etr_sessions_configure(struct etr *etr);
void etr_sessions_release(struct etr *etr);
void etr_entry_changed(struct etr *etr, struct etr_entry *entry);
void etr_entry_leaving(struct etr *etr, struct etr_entry *entry);

#endif
