// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Map-Registers (RFC 9301 5.6 and 8.2). A message is authenticated as one
 * site's; then each record is taken or refused on its own, so that one stray
 * prefix does not cost a site the others. The Map-Notify lists those taken.
 */

#include <stdarg.h>

#include "lispd/core/hex.h"
#include "lispd/core/state.h"
#include "lispd/core/version.h"
#include "lispd/roles/map_server/map_server.h"

/* Sites whose keys are tried on one message */
#define CANDIDATES_MAX	4
#define REPLAY		"possible replay: the nonce has not increased"

/* A Map-Register at hand */
struct intake {
	const struct datagram *dg;
	const struct wire_message *msg;
	struct site *site;
	unsigned int key;		/* index into the site's keys */
	bool refused;			/* in part or whole */
};

/* Only a message's first fault is recorded. */
static __printf(3, 4) void refuse(struct intake *in, struct site *site, const char *fmt, ...)
{
	const struct lisp_addr *peer = &in->dg->remote;
	char reason[256], line[512];
	va_list args;
	bool news;

	if (in->refused)
		return;
	in->refused = true;
	va_start(args, fmt);
	vsnprintf(reason, sizeof(reason), fmt, args);
	va_end(args);
	snprintf(line, sizeof(line), "%s%s%s%s", site ? "site " : "", site ? site->conf->name : "",
		 site ? ": " : "", reason);

	news = refusal_set(&ms.refusal, peer, line);
	snprintf(ms.refused_site, sizeof(ms.refused_site), "%s", site ? site->conf->name : "");
	if (site) {
		site->refused++;
		news = refusal_set(&site->refusal, peer, reason);
	}
	if (news)
		env_warn("refused a registration from %s: %s", lisp_addr_str(peer), line);
}

static int find_key(const struct site *site, unsigned int id)
{
	for (unsigned int i = 0; i < site->conf->n_keys; i++)
		if (site->conf->keys[i].id == id)
			return i;
	return -1;
}

static void refuse_key(struct intake *in, struct site *site, const char *fault)
{
	const struct wire_message *msg = in->msg;
	int key = find_key(site, msg->key_id);

	if (key < 0)
		refuse(in, site, "unknown key ID %u", msg->key_id);
	else if (msg->algorithm && msg->algorithm != site->conf->keys[key].algorithm)
		refuse(in, site, "wrong algorithm: %s where %s is configured",
		       wire_algorithm_name(msg->algorithm),
		       wire_algorithm_name(site->conf->keys[key].algorithm));
	else
		refuse(in, site, "%s", fault);
}

static void refuse_stranger(struct intake *in)
{
	struct wire_list records = in->msg->records;
	struct wire_record rec;
	struct site *site;

	if (!wire_next_record(&records, &rec) || !rec.eid.prefix.addr.family) {
		refuse(in, NULL, "no record for an IPv4 or IPv6 prefix");
		return;
	}
	site = ms_hint(&rec.eid.prefix);
	if (site && site->conf->instance != rec.eid.instance)
		refuse(in, site, "wrong instance: %s came in instance %u, the site has %u",
		       lisp_prefix_str(&rec.eid.prefix), rec.eid.instance, site->conf->instance);
	else
		refuse(in, NULL, "no site has %s in instance %u", lisp_prefix_str(&rec.eid.prefix),
		       rec.eid.instance);
}

/* A message does not name its site. Its prefixes suggest some, and a key settles it. */
static bool authenticate(struct intake *in)
{
	struct wire_list records = in->msg->records;
	struct site *tried[CANDIDATES_MAX];
	const char *first_fault = NULL;
	struct wire_record rec;
	unsigned int n = 0, i;

	while (n < CANDIDATES_MAX && wire_next_record(&records, &rec)) {
		struct ms_entry *owner = ms_owner(rec.eid.instance, &rec.eid.prefix);
		struct site *site = owner && rec.eid.prefix.addr.family ? owner->site : NULL;
		const char *fault;
		int key;

		for (i = 0; i < n && tried[i] != site; i++)
			;
		if (!site || i < n)
			continue;
		tried[n++] = site;
		key = find_key(site, in->msg->key_id);
		fault = key < 0 ? "unknown key ID" : wire_verify(in->msg, &site->conf->keys[key]);
		if (!fault) {
			in->site = site;
			in->key = key;
			return true;
		}
		first_fault = first_fault ?: fault;
	}

	env_count(COUNTER_DROP_AUTHENTICATION);
	if (n)
		refuse_key(in, tried[0], first_fault);
	else
		refuse_stranger(in);
	return false;
}

/*
 * Whose nonces these are. A replay can come from any address, so only what the
 * MAC covers will do: the xTR-ID, or else the first locator flagged as local.
 */
static struct replay_id sender_id(const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	struct replay_id id = { 0 };
	struct wire_record rec;

	if (wire_has_xtr_id(msg)) {
		id.bytes[0] = REPLAY_ID_XTR;
		memcpy(id.bytes + 1, msg->xtr_id, WIRE_XTR_ID_SIZE);
		return id;
	}
	wire_next_record(&records, &rec);
	for (unsigned int i = 0; i < rec.n_locators; i++) {
		const struct lisp_addr *addr = &rec.locators[i].addr;

		if (rec.locators[i].flags & WIRE_LOCATOR_LOCAL && addr->family) {
			id.bytes[0] = addr->family == AF_INET ? REPLAY_ID_IPV4 : REPLAY_ID_IPV6;
			memcpy(id.bytes + 1, addr->bytes, lisp_addr_size(addr));
			break;
		}
	}
	return id;
}

static bool is_allowed(struct intake *in, const struct wire_eid *eid, struct lisp_key *key)
{
	const char *why;

	if (!key_of_eid(eid, key)) {
		refuse(in, in->site, "a record is not for IPv4 or IPv6 prefixes of one family");
		return false;
	}
	why = ms_why_refused(in->site, eid->instance, key);
	if (why)
		refuse(in, in->site, "%s in instance %u %s", lisp_key_str(key), eid->instance, why);
	return !why;
}

static bool is_sender(const struct intake *in, const struct registration *reg)
{
	if ((reg->flags ^ in->msg->flags) & WIRE_REGISTER_XTR_ID)
		return false;
	if (reg->flags & WIRE_REGISTER_XTR_ID)
		return !memcmp(reg->xtr_id, in->msg->xtr_id, WIRE_XTR_ID_SIZE);
	return lisp_addr_equal(&reg->source, &in->dg->remote);
}

static struct registration *find_registration(const struct intake *in, struct ms_entry *entry)
{
	struct registration *reg = entry ? entry->registrations : NULL;

	while (reg && !is_sender(in, reg))
		reg = reg->next;
	return reg;
}

/* The registration that was made under the sender's xTR-ID from another address, or NULL */
static const struct registration *find_twin(const struct intake *in)
{
	struct wire_list records = in->msg->records;
	const struct registration *reg = NULL;
	struct wire_record rec;
	struct lisp_key key;

	while (!reg && wire_next_record(&records, &rec))
		if (key_of_eid(&rec.eid, &key))
			reg = find_registration(in, ptable_find_key(&ms.entries, rec.eid.instance,
								    &key));
	return reg && !lisp_addr_equal(&reg->source, &in->dg->remote) ? reg : NULL;
}

static void keep_replayed(struct site *site, const struct datagram *dg)
{
	free(site->replayed);
	site->replayed = NULL;
	if (!dg || dg->len > CONFIG_MTU_MAX)
		return;
	site->replayed = zalloc(sizeof(*dg) + dg->len);
	*site->replayed = *dg;
	site->replayed->data = memcpy(site->replayed + 1, dg->data, dg->len);
}

static bool is_fresh(struct intake *in)
{
	struct replay_key *key = in->site->replay[in->key];
	char text[2 * WIRE_XTR_ID_SIZE + 1];
	const struct registration *twin;
	struct replay_id id;

	if (!key)
		return true;
	id = sender_id(in->msg);
	if (replay_advance(key, &id, in->msg->nonce)) {
		if (in->site->replayed &&
		    lisp_addr_equal(&in->site->replayed->remote, &in->dg->remote))
			keep_replayed(in->site, NULL);
		return true;
	}
	env_count(COUNTER_DROP_REPLAY);
	keep_replayed(in->site, in->dg);
	twin = find_twin(in);
	if (twin)
		refuse(in, in->site, REPLAY ", and %s registers with the same xtr-id, %s",
		       lisp_addr_str(&twin->source),
		       hex_format(twin->xtr_id, WIRE_XTR_ID_SIZE, text));
	else
		refuse(in, in->site, REPLAY);
	return false;
}

static struct registration *new_registration(const struct intake *in, const uint8_t *record,
					     size_t len)
{
	struct registration *reg = zalloc(sizeof(*reg) + len);
	const struct wire_message *msg = in->msg;

	reg->last = env_now();
	reg->first = reg->last;
	reg->secret = in->site->conf->keys[in->key].secret;
	reg->site_id = msg->site_id;
	memcpy(reg->xtr_id, msg->xtr_id, WIRE_XTR_ID_SIZE);
	reg->source = in->dg->remote;
	reg->flags = msg->flags;
	reg->key_id = msg->key_id;
	reg->algorithm = msg->algorithm;
	reg->len = len;
	memcpy(reg->record, record, len);
	return reg;
}

/* RFC 9302 section 5. What has timed out or was withdrawn no longer counts. */
static bool is_current(struct intake *in, const struct ms_entry *entry,
		       const struct wire_record *rec)
{
	const struct registration *reg = entry && rec->version ? entry->registrations : NULL;
	struct wire_record have;

	for (; reg; reg = reg->next) {
		registration_record(reg, &have);
		if (!version_is_newer(have.version, rec->version))
			continue;
		env_count(COUNTER_OLD_VERSIONS);
		refuse(in, in->site, "%s has Map-Version %u, which is older than the registered %u",
		       lisp_prefix_str(&rec->eid.prefix), rec->version, have.version);
		return false;
	}
	return true;
}

/* Counts in @added and @removed how this ETR's prefixes change. */
static bool take_record(struct intake *in, const struct wire_record *rec, unsigned int *added,
			unsigned int *removed)
{
	const struct wire_eid *eid = &rec->eid;
	uint64_t life = ms_lifetime(in->msg->flags, rec);
	struct registration *old, *reg;
	uint8_t record[MS_RECORD_MAX];
	struct ms_entry *entry;
	struct lisp_key key;
	size_t len;

	if (!is_allowed(in, eid, &key))
		return false;
	entry = ptable_find_key(&ms.entries, eid->instance, &key);
	old = find_registration(in, entry);
	if (!life) {
		*removed += !!old;
		ms_notify_registration(old);
		if (old)
			registration_free(old);
		return true;
	}

	if (!is_current(in, entry, rec))
		return false;
	if ((!entry || !entry->registrations) &&
	    in->site->n_registered >= in->site->conf->max_prefixes) {
		refuse(in, in->site, "%s is beyond the site's max-prefixes of %u",
		       lisp_prefix_str(&eid->prefix), in->site->conf->max_prefixes);
		return false;
	}
	len = wire_record_encode(rec, record, sizeof(record));
	if (!len) {
		refuse(in, in->site, "the record of %s is longer than %d bytes",
		       lisp_prefix_str(&eid->prefix), MS_RECORD_MAX);
		return false;
	}

	if (in->site->bytes - registration_size(old) + sizeof(*reg) + len >
	    MS_SITE_BYTES + (uint64_t)MS_PREFIX_BYTES * in->site->conf->max_prefixes) {
		refuse(in, in->site, "%s is beyond the memory that the site's max-prefixes allows",
		       lisp_prefix_str(&eid->prefix));
		return false;
	}

	reg = new_registration(in, record, len);
	reg->entry = entry ?: ms_entry_get(eid->instance, &key, in->site);
	registration_link(reg, reg->last + life);
	registration_save(reg, old, in->site->conf->fingerprints[in->key]);
	ms_askers_tell_unanswered(eid->instance, &key.eid);
	if (!old || old->len != len || memcmp(old->record, record, len)) {
		ms_notify_registration(old);
		ms_notify_registration(reg);
	}
	if (old) {
		reg->first = old->first;
		registration_free(old);
	} else {
		ms_limit_etrs(reg->entry);
		++*added;
	}
	return true;
}

static void log_change(const struct intake *in, const char *verb, unsigned int count)
{
	if (count)
		env_info("site %s: %s %s %u %s", in->site->conf->name,
			 lisp_addr_str(&in->dg->remote), verb, count,
			 count == 1 ? "prefix" : "prefixes");
}

static void take_records(struct intake *in)
{
	const struct wire_key *key = &in->site->conf->keys[in->key];
	struct wire_list records = in->msg->records;
	struct wire_message head = *in->msg;
	unsigned int added = 0, removed = 0;
	struct message notify;
	struct wire_record rec;
	bool taken = false;

	/* RFC 9301 5.7: the fields of the Map-Register, with a MAC of its own */
	head.type = WIRE_MAP_NOTIFY;
	head.flags = wire_has_xtr_id(in->msg) ? WIRE_NOTIFY_XTR_ID : 0;
	message_start(&notify, &head, key, WIRE_MESSAGE_MAX, AF_UNSPEC);
	while (wire_next_record(&records, &rec)) {
		if (!take_record(in, &rec, &added, &removed)) {
			env_count(COUNTER_RECORDS_REFUSED);
			continue;
		}
		wire_add_record(&notify.writer, &rec);
		taken = true;
	}
	if (ms.unsaved || removed)
		store_flush(state_store(env.state));
	ms.unsaved = false;
	in->site->accepted += taken;
	log_change(in, "registered", added);
	log_change(in, "withdrew", removed);

	if (taken && in->msg->flags & WIRE_REGISTER_WANT_NOTIFY)
		message_send(&notify, in->site->conf->instance, *in->dg, COUNTER_TX_MAP_NOTIFY);
}

void ms_register(const struct datagram *dg, const struct wire_message *msg)
{
	struct intake in = { .dg = dg, .msg = msg };

	if (authenticate(&in) && is_fresh(&in))
		take_records(&in);
}

/* The router that was locked out waits up to a minute between tries, so its last one counts. */
size_t ms_clear_site(struct site *site)
{
	struct datagram *dg = site->replayed;
	struct wire_message msg;
	size_t count = 0;

	for (unsigned int i = 0; i < site->conf->n_keys; i++)
		count += site->replay[i] ? replay_forget(site->replay[i]) : 0;
	store_flush(state_store(env.state));
	log_info("site %s: forgot the nonces of %zu %s", site->conf->name, count,
		 count == 1 ? "ETR" : "ETRs");

	site->replayed = NULL;
	if (dg && env_now() - site->refusal.time < SECONDS(env.config->registration_timeout) &&
	    !wire_decode(&msg, dg->data, dg->len))
		ms_register(dg, &msg);
	free(dg);
	if (!strcmp(ms.refused_site, site->conf->name)) {
		free(ms.refusal.reason);
		ms.refusal.reason = NULL;
	}
	free(site->refusal.reason);
	site->refusal.reason = NULL;
	return count;
}
