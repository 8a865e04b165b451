/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef LISPD_MS_INTERNAL_H
#define LISPD_MS_INTERNAL_H

#include "lispd/config/config.h"
#include "lispd/expiry.h"
#include "lispd/ms/ms.h"
#include "lispd/replay.h"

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
	struct expiry_node expiry;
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

/* A prefix that is configured, registered or both. It belongs to a site, or is static. */
struct ms_entry {
	struct pnode node;
	struct site *site;
	const struct config_mapping *fixed;
	struct registration *registrations;
	bool configured;
	bool is_class;
};

/* Its node is in no table, and only tells the prefix. */
struct ms_class {
	struct ms_entry entry;
	struct class class;
	struct ms_entry *dest;
};

/* A site's prefix with its instance left out, to recognise a mismatch of Instance IDs */
struct ms_hint {
	struct pnode node;
	struct site *site;
};

struct map_server {
	struct env *env;
	struct site **sites;		/* by name */
	size_t n_sites;
	struct ptable entries;
	struct ptable hints;
	struct expiry expiry;
	struct refusal refusal;		/* the last, with or without a site */

	const struct config_table *mappings;	/* of the configuration before the next */
	size_t n_notices;
	struct bucket notify_bucket;

	LIST_HEAD(, notice) notices;
};

static inline struct ms_entry *ms_entry_of(const struct pnode *node)
{
	return node ? container_of(node, struct ms_entry, node) : NULL;
}

static inline struct ms_entry *ms_entry_at(struct place at)
{
	return at.class ? &container_of(at.class, struct ms_class, class)->entry :
			  ms_entry_of(at.node);
}

static inline struct ms_entry *ms_entry_find(const struct map_server *ms, uint32_t instance,
					     const struct lisp_key *key)
{
	struct place at = { .node = ptable_find(&ms->entries, instance, &key->eid) };

	if (!lisp_key_has_source(key))
		return ms_entry_of(at.node);
	at.class = class_find(at.node, &key->source);
	return at.class ? ms_entry_at(at) : NULL;
}

static inline struct lisp_key ms_entry_key(const struct ms_entry *entry)
{
	struct place at = { .node = &entry->node };

	if (entry->is_class)
		at.class = &container_of(entry, struct ms_class, entry)->class;
	return place_key(at);
}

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

/* table.c */
/* What it creates is @site's. */
struct ms_entry *ms_entry_get(struct map_server *ms, uint32_t instance, const struct lisp_key *key,
			      struct site *site);
/* The longest configured prefix that contains @prefix, which decides whose it is */
struct ms_entry *ms_owner(const struct map_server *ms, uint32_t instance,
			  const struct lisp_prefix *prefix);
struct site *ms_hint(const struct map_server *ms, const struct lisp_prefix *prefix);
/* As the most recent of its entry */
void registration_link(struct map_server *ms, struct registration *reg, uint64_t deadline);
/* An entry that has no other reason to exist goes with it. */
void registration_free(struct map_server *ms, struct registration *reg);

/* resolve.c */
bool ms_is_proxied(const struct ms_entry *entry);
void ms_fixed_record(const struct config_mapping *conf, struct wire_record *rec);
/* What we say for an entry that has a mapping */
void ms_proxy_record(const struct ms_entry *entry, struct wire_record *rec);

/* notify.c. @reg, which may be NULL, has come or is about to go. */
void ms_notify_registration(struct map_server *ms, const struct registration *reg);
/* The static mappings are now those of the environment's configuration. */
void ms_notify_static(struct map_server *ms);
void ms_notices_clear(struct map_server *ms);

#endif
