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
};

/* One ETR's word on one prefix */
struct registration {
	struct registration *next;	/* heard from less recently */
	struct ms_entry *entry;
	struct expiry expiry;
	const char *secret;		/* that it was made with, in the configuration */
	uint64_t first, last;
	uint64_t site_id;
	uint8_t xtr_id[WIRE_XTR_ID_SIZE];
	struct lisp_addr source;
	uint32_t flags;			/* WIRE_REGISTER_* */
	uint8_t key_id;
	uint8_t algorithm;
	uint16_t len;
	uint8_t record[];		/* encoded, which is the compact form */
};

/* A key that is configured, registered or both. It belongs to a site, or is static. */
struct ms_entry {
	struct pnode node;
	struct site *site;
	const struct config_mapping *fixed;
	struct registration *registrations;
	bool configured;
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

	const struct config_table *mappings;	/* of the configuration before the next */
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

/* table.c. Registrations that the new configuration still allows stay. */
void ms_configure(void);
void ms_release(void);
/* What it creates is @site's. */
struct ms_entry *ms_entry_get(uint32_t instance, const struct lisp_key *key, struct site *site);
/* The longest configured prefix that contains @prefix, which decides whose it is */
struct ms_entry *ms_owner(uint32_t instance, const struct lisp_prefix *prefix);
struct site *ms_hint(const struct lisp_prefix *prefix);
/* As the most recent of its entry */
void registration_link(struct registration *reg, uint64_t deadline);
/* An entry that has no other reason to exist goes with it. */
void registration_free(struct registration *reg);

/* register.c */
void ms_register(const struct datagram *dg, const struct wire_message *msg);

/* status.c. The second makes one page of the answer to the control command "sites". */
void ms_status(struct json_object *obj);
int ms_sites_json(struct json_object *request, struct json_object **reply, struct lisp_error *err);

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
