/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The Map-Server, which is also the Map-Resolver for what it knows (RFC 9301 8.2 to 8.4) */
#ifndef LISPD_ROLES_MAP_SERVER_H
#define LISPD_ROLES_MAP_SERVER_H

#include "lispd/core/expiry.h"
#include "lispd/core/replay.h"
#include "lispd/core/txn.h"
#include "lispd/roles/router.h"

#define MS_ETRS_MAX	32	/* for one prefix; the longest silent makes way */
#define MS_RECORD_MAX	4096	/* bytes of one registered record */
/* A site's registrations may take the first, and the second for each of its max-prefixes. */
#define MS_SITE_BYTES	(1024 * 1024)
#define MS_PREFIX_BYTES	1024

struct site {
	const struct config_site *conf;
	struct replay_key *replay[CONFIG_KEYS_MAX];	/* NULL where the check is off */
	size_t n_registered;		/* prefixes */
	uint64_t bytes;			/* of its registrations */
	uint64_t accepted;		/* Map-Registers */
	uint64_t refused;
	struct refusal refusal;
	struct datagram *replayed;	/* the last that was refused for its nonce, or NULL */
	uint8_t generation;
};

/* One ETR's word on one prefix */
struct registration {
	struct registration *next;	/* heard from less recently */
	struct ms_entry *entry;
	struct expiry expiry;
	const char *secret;		/* that it was made with, in the configuration */
	uint64_t row;			/* in the store */
	uint64_t first, last;
	uint64_t site_id;
	uint8_t xtr_id[WIRE_XTR_ID_SIZE];
	struct lisp_addr source;
	uint32_t flags;			/* WIRE_REGISTER_* */
	uint8_t key_id;
	uint8_t algorithm;
	bool restored;			/* from the state, and not refreshed since */
	uint16_t len;
	uint8_t record[];		/* encoded, which is the compact form */
};

/* A key that is configured, registered or both. It belongs to a site, or is static. */
struct ms_entry {
	struct pnode node;
	struct site *site;
	const struct config_mapping *fixed;
	struct registration *registrations;
	uint8_t configured;		/* the generation that names it, or 0 */
};

/* A site's prefix with its instance left out, to recognise a mismatch of Instance IDs */
struct ms_hint {
	struct pnode node;
	struct site *site;
};

/* It is in service while it has an entry. */
extern struct map_server {
	struct site **sites;		/* by name */
	size_t n_sites;
	struct ptable entries;
	struct ptable hints;
	struct refusal refusal;		/* the last, with or without a site */

	char refused_site[CONFIG_NAME_MAX + 1];
	const struct config_table *mappings;	/* of the configuration before the next */
	uint8_t generation;		/* of the configuration: 1 and 2 in turn */
	bool restored, stopping;
	bool unsaved;			/* a registration has changed since the last flush */
	size_t n_notices;
	struct txn_limit notify_limit;

	LIST_HEAD(, notice) notices;
} ms;

static inline bool ms_has_mapping(const struct ms_entry *entry)
{
	return entry->fixed || entry->registrations;
}

static inline size_t registration_size(const struct registration *reg)
{
	return reg ? sizeof(*reg) + reg->len : 0;
}

static inline void registration_record(const struct registration *reg, struct wire_record *rec)
{
	struct wire_list list = { .data = reg->record, .len = reg->len, .count = 1 };

	wire_next_record(&list, rec);
}

/* configure.c. Registrations that the new configuration still allows stay. */
bool ms_prepare(const struct config *next);
void ms_configure(void);
void ms_release(void);

/* table.c. What it creates is @site's. */
struct ms_entry *ms_entry_get(uint32_t instance, const struct lisp_key *key, struct site *site);
/* Frees an entry that has no reason to exist. */
void ms_entry_put(struct ms_entry *entry);
/* @entry, or else the longest prefix around it, that is configured */
struct ms_entry *ms_configured_from(struct ms_entry *entry);
/* The longest configured prefix that contains @prefix, which decides whose it is */
struct ms_entry *ms_owner(uint32_t instance, const struct lisp_prefix *prefix);
struct site *ms_hint(const struct lisp_prefix *prefix);
/* NULL if @site may register @key; otherwise the end of a sentence about the key */
const char *ms_why_refused(const struct site *site, uint32_t instance, const struct lisp_key *key);
/* Of a registration with these WIRE_REGISTER_* */
uint64_t ms_lifetime(uint32_t flags, const struct wire_record *rec);
/* Gives an entry to @site, which may be NULL. */
void ms_hand_over(struct ms_entry *entry, struct site *site);
void ms_limit_etrs(struct ms_entry *entry);
/* As the most recent of its entry */
void registration_link(struct registration *reg, uint64_t deadline);
/* An entry that has no other reason to exist goes with it. */
void registration_free(struct registration *reg);

/* saved.c. @old, which may be NULL, is the registration that @reg replaces. */
void registration_save(struct registration *reg, struct registration *old,
		       const uint8_t *fingerprint);
void ms_restore(void);

/* askers.c: @req is answered negatively for @hole, for @ttl minutes. */
void ms_askers_add(const struct request *req, const struct wire_eid *question,
		   const struct lisp_prefix *hole, uint32_t ttl);
/* Negative answers that overlap @eid are no longer right. */
void ms_askers_tell(uint32_t instance, const struct lisp_prefix *eid);
/* The same two for a question that keeps being repeated, and for a sign of life from its ETR */
void ms_askers_add_unanswered(const struct request *req, const struct wire_eid *question);
void ms_askers_tell_unanswered(uint32_t instance, const struct lisp_prefix *eid);
void ms_askers_restore(void);
void ms_askers_release(void);

/* register.c */
void ms_register(const struct datagram *dg, const struct wire_message *msg);
/* Forgets the nonces under a site's keys, and returns their number. */
size_t ms_clear_site(struct site *site);

/* status.c. The second makes one page of the answer to the control command "sites". */
void ms_status(struct json_object *obj);
int ms_sites_json(struct json_object *request, struct json_object **reply, struct lisp_error *err);
/* The site that a control command names, or NULL after filling in @err */
struct site *ms_named_site(struct json_object *request, struct lisp_error *err);

/* resolve.c */
bool ms_answer(struct request *req, const struct wire_eid *question);
bool ms_is_proxied(const struct ms_entry *entry);
void ms_fixed_record(const struct config_mapping *conf, struct wire_record *rec);
/* What we say for an entry that has a mapping */
void ms_proxy_record(const struct ms_entry *entry, struct wire_record *rec);

/* notify.c. @reg, which may be NULL, has come or is about to go. */
void ms_notify_registration(const struct registration *reg);
/* The static mappings are now those of the environment's configuration. */
void ms_notify_static(void);
/* False unless it is an RTR's answer to a Map-Notify of ours */
bool ms_notify_ack(const struct wire_message *msg);
void ms_notices_clear(void);

#endif
