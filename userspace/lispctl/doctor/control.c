// SPDX-License-Identifier: GPL-2.0-or-later
/* lispd and the mapping system */
#include <string.h>

#include "lib/value.h"
#include "lispctl/doctor/checks.h"
#include "lispctl/lig.h"

/* Each takes three seconds, and a router may have a thousand devices. */
#define TIMEOUTS_MAX		4
/* RFC 9301 8.3: a minute for a site's EID that is not registered, and 15 for nobody's */
#define UNREGISTERED_TTL	60
/* Seconds. An ETR that is refused tries again at least once a minute. */
#define REFUSAL_RECENT		90
#define SITE_NAME_MAX		128

static bool is_state(struct json_object *obj, const char *state)
{
	return !strcmp(member_text(obj, "state"), state);
}

/* lispd's number means another process, or none, if it has a PID namespace of its own. */
static void suggest_reload(struct doctor *doctor)
{
	unsigned long long pid = member_uint(doctor->lispd, "pid");
	char path[64], name[16] = "";
	FILE *file;

	snprintf(path, sizeof(path), "/proc/%llu/comm", pid);
	file = fopen(path, "re");
	if (!file)
		return;
	if (fgets(name, sizeof(name), file) && !strcmp(name, "lispd\n"))
		report_command(&doctor->report, "kill -HUP %llu", pid);
	fclose(file);
}

static void check_served(struct doctor *doctor, struct json_object *dev)
{
	const char *name = member_text(dev, "dev"), *reason = member_text(dev, "reason");

	if (is_state(dev, "waiting")) {
		found_on(doctor, name, CHECK_DEVICE, FAULT, "lispd does not serve the device: %s.",
			 reason);
		if (strstr(reason, "reload"))
			suggest_reload(doctor);
	} else if (*reason) {
		found_on(doctor, name, CHECK_DAEMON, WARNING, "lispd says: %s.", reason);
	}
}

static void suggest_clear(struct doctor *doctor, const char *site)
{
	char quoted[4 * SITE_NAME_MAX + 1], *end = quoted;

	if (strlen(site) > SITE_NAME_MAX)
		return;
	for (; *site; site++)
		end = *site == '\'' ? stpcpy(end, "'\\''") : mempcpy(end, site, 1);
	*end = '\0';
	report_command(&doctor->report, "lispctl site clear '%s'", quoted);
}

static void explain_replay(struct doctor *doctor, struct json_object *last)
{
	bool twin = strstr(member_text(last, "reason"), "same xtr-id");

	found_on(doctor, NULL, CHECK_REGISTRATION_REFUSED, WARNING,
		 "A Map-Register from %s was refused %llus ago: %s. %s", member_text(last, "from"),
		 member_uint(last, "age"), member_text(last, "reason"),
		 twin ? "If one router is a copy of the other, give each an xtr-id of its own." :
			"If that router has lost its state or its clock, forget the site's nonces.");
	if (!twin && member(last, "site"))
		suggest_clear(doctor, member_text(last, "site"));
}

/* Anyone can send a bad Map-Register, so this is no fault of the Map-Server. */
static void check_map_server(struct doctor *doctor, struct json_object *server)
{
	struct json_object *last = member(server, "last_refusal");
	const char *reason = member_text(last, "reason");

	if (!last || member_uint(last, "age") >= REFUSAL_RECENT)
		return;
	if (strstr(reason, "possible replay"))
		explain_replay(doctor, last);
	else
		found_on(doctor, NULL,
			 strstr(reason, "wrong instance") ? CHECK_INSTANCE :
							    CHECK_REGISTRATION_REFUSED,
			 WARNING, "A Map-Register from %s was refused %llus ago: %s.",
			 member_text(last, "from"), member_uint(last, "age"), reason);
}

static void check_alt(struct doctor *doctor, struct json_object *alt)
{
	static const char *const keys[] = { "reason", "originate_error", "send_error" };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		if (member(alt, keys[i]))
			found_on(doctor, member_text(alt, "dev"), CHECK_ALT, i ? WARNING : FAULT,
				 "lispd says: %s.", member_text(alt, keys[i]));
	if (!member_bool(alt, "complete") && !member(alt, "reason"))
		found_on(doctor, member_text(alt, "dev"), CHECK_ALT, WARNING,
			 "lispd has not read all of the ALT's table, and cannot tell what is not in it. If this lasts, raise max-routes.");
}

void check_daemon(struct doctor *doctor, const char *only)
{
	struct json_object *lispd = doctor->lispd, *each;

	if (member(lispd, "reload_error"))
		found_on(doctor, NULL, CHECK_DAEMON, WARNING,
			 "The last reload was refused, so the old configuration is in force: %s.",
			 member_text(lispd, "reload_error"));
	if (member(lispd, "state_error"))
		found_on(doctor, NULL, CHECK_DAEMON, WARNING, "lispd says: %s.",
			 member_text(lispd, "state_error"));
	for_each_item(each, lispd, "devices")
		if (!only || !strcmp(only, member_text(each, "dev")))
			check_served(doctor, each);
	if (only)
		return;
	check_map_server(doctor, member(lispd, "map_server"));
	for_each_item(each, lispd, "alts")
		check_alt(doctor, each);
}

static void read_locator(struct json_object *obj, struct lisp_mapping *map)
{
	struct lisp_locator loc = { .priority = member_uint(obj, "priority") };
	struct json_object *hop = obj;

	/* Of a path, only where it begins matters here. */
	item_at(obj, "path", 0, &hop);
	loc.unreachable = !member_bool(obj, "reachable");
	if (!lisp_addr_parse(&loc.addr, member_text(hop, "address"), NULL) &&
	    !member_bool(hop, "lookup"))
		lisp_mapping_add_locator(map, &loc, NULL);
}

static enum answer read_answer(struct json_object *reply, const struct lisp_prefix *eid,
			       struct lisp_mapping *map)
{
	struct json_object *record, *best = NULL, *loc;
	struct lisp_prefix prefix;
	int action;

	for_each_item(record, reply, "records") {
		if (lisp_prefix_parse(&prefix, member_text(record, "eid"), NULL) ||
		    !lisp_prefix_contains(&prefix, eid) || (best && prefix.len < map->key.eid.len))
			continue;
		best = record;
		map->key.eid = prefix;
	}
	if (!best)
		return ANSWER_NONE;

	map->origin = LISP_ORIGIN_LEARNED;
	action = lisp_name_parse(lisp_action_names, "action", member_text(best, "action"), NULL);
	map->has_action = !item_count(best, "locators");
	map->action = action < 0 ? LISP_ACTION_NONE : action;
	for_each_item(loc, best, "locators")
		read_locator(loc, map);
	if (!map->has_action)
		return ANSWER_POSITIVE;
	return member_uint(best, "ttl") > UNREGISTERED_TTL ? ANSWER_UNKNOWN : ANSWER_UNREGISTERED;
}

static struct lig question(const struct subject *s, const struct lisp_addr *eid)
{
	return (struct lig){
		.eid = lisp_prefix_host(eid), .instance = option(s, IFLA_LISP_INSTANCE),
		.count = 3, .timeout = 1, .link = *s->link,
	};
}

static enum answer ask(struct subject *s, const struct lig *lig, struct lisp_mapping *map)
{
	struct json_object *reply;
	enum answer answer;

	if (!lig->resolver.family || s->doctor->timeouts >= TIMEOUTS_MAX)
		return ANSWER_NOT_ASKED;
	if (lig_ask(lig, &reply, NULL)) {
		s->doctor->timeouts++;
		return ANSWER_NONE;
	}
	answer = read_answer(reply, &lig->eid, map);
	json_object_put(reply);
	return answer;
}

/* Our questions name an address and a port of this host, which a NAT does not translate. */
static bool is_behind_nat(const struct subject *s, sa_family_t family)
{
	struct lisp_prefix outside;
	struct json_object *rloc;

	for_each_item(rloc, member(s->served, "etr"), "itr_rlocs")
		if (!lisp_prefix_parse(&outside, member_text(rloc, "address"), NULL) &&
		    outside.addr.family == family && !host_owner(s->host, &outside))
			return true;
	return false;
}

enum answer resolve(struct subject *s, const struct lisp_addr *eid, const struct lisp_addr *src,
		    struct lisp_mapping *map)
{
	enum answer answer = ANSWER_NOT_ASKED;
	struct lig lig = question(s, eid);
	struct json_object *resolver;

	lig.source = *src;
	for_each_item(resolver, member(s->served, "itr"), "map_resolvers") {
		struct lisp_mapping other = {};
		enum answer own = ANSWER_NONE;

		if (answer == ANSWER_POSITIVE)
			break;
		lig_use_server(&lig, resolver);
		if (!member(resolver, "silent"))
			own = ask(s, &lig, &other);
		lisp_mapping_release(own > answer ? map : &other);
		if (own > answer) {
			*map = other;
			answer = own;
		}
	}
	if (answer == ANSWER_NONE && is_behind_nat(s, lig.resolver.family))
		return ANSWER_BEHIND_NAT;
	return answer;
}

/* What a Map-Server thinks of a prefix that it has not confirmed */
static enum answer ask_about(struct subject *s, struct json_object *server, const char *prefix,
			     uint32_t instance)
{
	struct lisp_mapping map = {};
	struct lisp_prefix eid;
	enum answer answer;
	struct lig lig;

	if (lisp_prefix_parse(&eid, prefix, NULL) || member(server, "silent"))
		return ANSWER_NOT_ASKED;
	lig = question(s, &eid.addr);
	lig.instance = instance;
	lig_use_server(&lig, server);
	answer = ask(s, &lig, &map);
	lisp_mapping_release(&map);
	return answer;
}

/*
 * The protocol has no refusal, so a Map-Request must tell a server that is not
 * there from one that dislikes the key, and from one that has no such site.
 */
static void explain_failure(struct subject *s, struct json_object *server, enum severity severity)
{
	const char *address = member_text(server, "address"), *eid;
	uint32_t instance = option(s, IFLA_LISP_INSTANCE);
	struct json_object *prefix = NULL;
	enum answer answer;

	item_at(server, "prefixes", 0, &prefix);
	eid = member_text(prefix, "eid");
	answer = ask_about(s, server, eid, instance);

	if (is_state(server, "partial"))
		found(s, CHECK_REGISTRATION_REFUSED, severity,
		      "Map-Server %s confirms some of our prefixes, but not %s. \"lispctl site show\" there has the reason.",
		      address, eid);
	else if (answer <= ANSWER_NONE)
		found(s, CHECK_REGISTRATION_UNANSWERED, severity,
		      "Map-Server %s does not answer. See that it runs, and that UDP port 4342 is open both ways. lispd says: %s.",
		      address, member_text(server, "reason"));
	else if (answer != ANSWER_UNKNOWN)
		found(s, CHECK_REGISTRATION_REFUSED, severity,
		      "Map-Server %s runs and knows %s, but does not confirm it. Compare the key, the algorithm (%s here) and the key ID (%llu here). \"lispctl site show\" there has the reason.",
		      address, eid, member_text(server, "algorithm"),
		      member_uint(server, "key_id"));
	else if (instance && ask_about(s, server, eid, 0) > ANSWER_UNKNOWN)
		found(s, CHECK_INSTANCE, severity,
		      "Map-Server %s has %s in instance 0, and this device has instance %u.",
		      address, eid, instance);
	else
		found(s, CHECK_INSTANCE, severity,
		      "Map-Server %s runs, but has no site for %s in instance %u. Its site has another Instance ID, or lacks the prefix: \"lispctl doctor\" there says which.",
		      address, eid, instance);
}

void check_registration(struct subject *s)
{
	struct json_object *etr = member(s->served, "etr"), *server;
	bool somewhere = false;

	for_each_item(server, etr, "map_servers")
		somewhere |= is_state(server, "registered") && !member(server, "silent");
	for_each_item(server, etr, "map_servers") {
		if (is_state(server, "failed") || is_state(server, "partial"))
			explain_failure(s, server, somewhere ? WARNING : FAULT);
		else if (member(server, "silent"))
			found(s, CHECK_REGISTRATION_UNANSWERED, somewhere ? WARNING : FAULT,
			      "Map-Server %s has not answered for %llus. It is down, or the way to it is.",
			      member_text(server, "address"), member_uint(server, "silent"));
		else if (is_state(server, "registering"))
			found(s, CHECK_REGISTRATION_UNANSWERED, WARNING,
			      "Map-Server %s has not confirmed all of our prefixes yet. Ask again in a few seconds.",
			      member_text(server, "address"));
	}
}

static bool has_daemons_entries(const struct subject *s)
{
	const struct lisp_mapping *map;

	for (size_t id = 0; id < ARRAY_SIZE(s->tables); id++)
		for_each_entry(map, s, id)
			if (map->origin != LISP_ORIGIN_STATIC)
				return true;
	return false;
}

static bool is_on_alt(const struct subject *s)
{
	struct json_object *alt;

	for_each_item(alt, s->doctor->lispd, "alts")
		if (member_uint(alt, "instance") == option(s, IFLA_LISP_INSTANCE))
			return true;
	return false;
}

/* A dead ETR leaves requests unanswered too, so silence alone is not a fault. */
static void check_resolvers(struct subject *s, struct json_object *itr)
{
	bool waiting = member_uint(itr, "resolving") || member_uint(itr, "held_down");
	struct json_object *resolver;
	bool any = false;

	for_each_item(resolver, itr, "map_resolvers")
		any |= !member(resolver, "silent");
	if (member_uint(itr, "stale"))
		found(s, CHECK_MAPPING, WARNING,
		      "The mapping system has not renewed %llu mappings. They are kept for serve-stale, as their sites still answer.",
		      member_uint(itr, "stale"));
	for_each_item(resolver, itr, "map_resolvers")
		if (member(resolver, "silent"))
			found(s, CHECK_RESOLVER, any ? WARNING : FAULT,
			      "Map-Resolver %s has not answered for %llus. It is down, or the way to it is.",
			      member_text(resolver, "address"), member_uint(resolver, "silent"));
		else if (waiting && member_uint(resolver, "requests") > 2 &&
			 !member_uint(resolver, "replies"))
			found(s, CHECK_RESOLVER, WARNING,
			      "None of the %llu Map-Requests to %s has been answered.",
			      member_uint(resolver, "requests"), member_text(resolver, "address"));
}

void check_reachability(struct subject *s)
{
	struct json_object *each;

	for_each_item(each, member(s->served, "etr"), "failed_rlocs")
		found(s, CHECK_UNDERLAY, WARNING,
		      "The uplink of RLOC %s has a carrier, but no server answers through it. The router uses %s instead.",
		      member_text(each, "address"), member_text(each, "standby"));
	for_each_item(each, member(s->served, "itr"), "rloc_faults")
		if (member(each, "source"))
			found(s, CHECK_UNDERLAY, WARNING,
			      "RLOC %s does not answer probes by the usual route, so its packets are sent from %s.",
			      member_text(each, "address"), member_text(each, "source"));
}

void check_resolution(struct subject *s)
{
	struct json_object *itr = member(s->served, "itr");
	bool sends = s->n_entrances || option(s, IFLA_LISP_RTR);

	if (!s->doctor->lispd && !s->doctor->lispd_absent)
		return;
	if (!s->doctor->lispd && has_daemons_entries(s))
		found(s, CHECK_DAEMON, FAULT,
		      "lispd has filled the tables, and is not running now. Nothing is resolved, and registrations time out. Start it again.");
	else if (sends && !s->tables[LISP_TABLE_CACHE].count && !item_count(itr, "map_resolvers") &&
		 !(s->served && (is_on_alt(s) || option(s, IFLA_LISP_GLEAN))))
		found(s, CHECK_MAPPING, FAULT,
		      "The map-cache is empty, and %s. Add mappings with \"lispctl map add PREFIX rloc ADDRESS\", or run lispd with a map-resolver.",
		      s->served ? "lispd has no Map-Resolver" : "no lispd serves the device");
	check_resolvers(s, itr);
}
