/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef LISPD_ETR_INTERNAL_H
#define LISPD_ETR_INTERNAL_H

#include "lispd/etr/etr.h"

/* Prefixes that wait to be withdrawn; any more are left to time out. */
#define ETR_WITHDRAWALS_MAX	1024

/* Where one prefix stands with one Map-Server */
struct etr_standing {
	uint64_t nonce;		/* of the Map-Register that carried it last; 0 before */
	bool pending;		/* to be sent until a Map-Notify lists it */
	bool confirmed;
};

struct etr_entry {
	struct pnode node;
	struct lisp_mapping map;	/* locators sorted */
	uint32_t ttl;			/* minutes */
	bool stale;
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
	struct lisp_prefix cursor;	/* the last prefix that this pass has sent */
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
};

struct etr {
	struct env *env;
	const struct config_device *conf;
	uint32_t instance;
	struct ptable database;

	struct etr_session *sessions[CONFIG_SERVERS_MAX];	/* with gaps */
	struct timer changed;
	struct lisp_prefix *withdrawals;
	size_t n_withdrawals;
};

static inline struct etr_entry *etr_entry_of(const struct pnode *node)
{
	return node ? container_of(node, struct etr_entry, node) : NULL;
}

static inline struct etr_entry *etr_find(const struct etr *etr, const struct lisp_prefix *eid)
{
	return etr_entry_of(ptable_find(&etr->database, etr->instance, eid));
}

static inline struct etr_entry *etr_first(const struct etr *etr)
{
	return etr_entry_of(ptable_first(&etr->database));
}

static inline struct etr_entry *etr_next(const struct etr_entry *entry)
{
	return etr_entry_of(pnode_next(&entry->node, NULL));
}

/* database.c */
void etr_describe(const struct etr *etr, const struct etr_entry *entry, struct wire_record *rec);

/* register.c */
void etr_sessions_init(struct etr *etr);
void etr_sessions_configure(struct etr *etr);
void etr_sessions_release(struct etr *etr);
void etr_entry_changed(struct etr *etr, struct etr_entry *entry);
void etr_entry_leaving(struct etr *etr, struct etr_entry *entry);

#endif
