// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Registrations in the state. A restored one has its whole lifetime again, since its ETR could
 * not refresh it while we were away. So no clock is needed, and a refresh writes no row.
 */

#include "lispd/core/state.h"
#include "lispd/roles/map_server/map_server.h"
#include "lispd/roles/map_server/saved.h"

/* A ROW_REGISTRATION, in network byte order. The record follows, as on the wire. */
struct saved_registration {
	uint64_t site_id;
	uint32_t flags;		/* the first word of the Map-Register, less its type and count */
	uint8_t fingerprint[FINGERPRINT_SIZE];
	uint8_t xtr_id[WIRE_XTR_ID_SIZE];
	struct saved_addr source;
	uint8_t key_id;
	uint8_t algorithm;
	uint8_t reserved;
};

static bool is_same(const struct registration *a, const struct registration *b)
{
	return a->site_id == b->site_id && a->flags == b->flags && a->key_id == b->key_id &&
	       a->algorithm == b->algorithm && lisp_addr_equal(&a->source, &b->source) &&
	       !strcmp(a->secret, b->secret) && a->len == b->len &&
	       !memcmp(a->record, b->record, a->len);
}

void registration_save(struct registration *reg, struct registration *old,
		       const uint8_t *fingerprint)
{
	struct store *store = state_store(env.state);
	struct {
		struct saved_registration head;
		uint8_t record[MS_RECORD_MAX];
	} saved;

	if (old && is_same(reg, old)) {
		reg->row = old->row;
		old->row = 0;
		return;
	}
	saved.head = (struct saved_registration){
		.site_id = htobe64(reg->site_id), .flags = htobe32(reg->flags),
		.source = addr_save(&reg->source), .key_id = reg->key_id,
		.algorithm = reg->algorithm,
	};
	memcpy(saved.head.fingerprint, fingerprint, FINGERPRINT_SIZE);
	memcpy(saved.head.xtr_id, reg->xtr_id, WIRE_XTR_ID_SIZE);
	memcpy(saved.record, reg->record, reg->len);
	store_put(store, &reg->row, ROW_REGISTRATION, &saved, sizeof(saved.head) + reg->len);
	ms.unsaved = true;
}

static const char *find_secret(const struct site *site, const uint8_t *fingerprint)
{
	for (unsigned int i = 0; site && i < site->conf->n_keys; i++)
		if (!memcmp(site->conf->fingerprints[i], fingerprint, FINGERPRINT_SIZE))
			return site->conf->keys[i].secret;
	return NULL;
}

/* The configuration may have changed meanwhile, and is applied as a reload would. */
static bool restore(uint64_t row, const void *data, size_t len, void *restored)
{
	struct wire_list list = { (const uint8_t *)data + sizeof(struct saved_registration), 0, 1 };
	struct saved_registration saved;
	struct registration *reg;
	struct wire_record rec;
	struct ms_entry *owner;
	struct lisp_key key;
	const char *secret;

	if (len <= sizeof(saved) || len > sizeof(saved) + MS_RECORD_MAX)
		return false;
	memcpy(&saved, data, sizeof(saved));
	len -= sizeof(saved);
	list.len = len;
	if (!wire_next_record(&list, &rec) || !key_of_eid(&rec.eid, &key))
		return false;
	owner = ms_owner(rec.eid.instance, &key.eid);
	secret = find_secret(owner ? owner->site : NULL, saved.fingerprint);
	if (!secret || ms_why_refused(owner->site, rec.eid.instance, &key))
		return false;

	reg = zalloc(sizeof(*reg) + len);
	*reg = (struct registration){
		.row = row, .secret = secret, .first = env_now(), .last = env_now(),
		.site_id = be64toh(saved.site_id), .source = addr_restore(&saved.source),
		.flags = be32toh(saved.flags), .key_id = saved.key_id,
		.algorithm = saved.algorithm, .restored = true, .len = len,
	};
	memcpy(reg->xtr_id, saved.xtr_id, WIRE_XTR_ID_SIZE);
	memcpy(reg->record, (const uint8_t *)data + sizeof(saved), len);
	reg->entry = ms_entry_get(rec.eid.instance, &key, owner->site);
	registration_link(reg, reg->last + ms_lifetime(reg->flags, &rec));
	ms_limit_etrs(reg->entry);
	++*(size_t *)restored;
	return true;
}

void ms_restore(void)
{
	size_t count = 0;

	store_read(state_store(env.state), ROW_REGISTRATION, restore, &count);
	if (count)
		log_info("restored %zu %s", count, count == 1 ? "registration" : "registrations");
}
