// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/utf8.h"
#include "lispctl/daemon_status.h"
#include "lispctl/output.h"
#include "lispctl/reply.h"

static void print_line(const char *before, struct json_object *obj, const char *key)
{
	print_member(before, obj, key);
	if (member(obj, key))
		print("\n");
}

static void print_reach(struct json_object *server)
{
	if (member(server, "silent"))
		print("            has not answered for %llus\n", member_uint(server, "silent"));
	print_line("            answers only to ", server, "source");
}

static void print_rloc_fault(struct json_object *fault)
{
	print_member("        rloc ", fault, "address");
	print_member(" of ", fault, "eid");
	print_line(": answers only probes from ", fault, "source");
	if (!member(fault, "source"))
		print(": does not answer probes\n");
}

static void print_itr(struct json_object *itr)
{
	struct json_object *resolver, *fault;

	print("    ITR: learned %llu, resolving %llu, held down %llu\n",
	      member_uint(itr, "learned"), member_uint(itr, "resolving"),
	      member_uint(itr, "held_down"));
	if (!item_count(itr, "map_resolvers"))
		print("        no map-resolver is configured\n");
	for_each_item(resolver, itr, "map_resolvers") {
		print_member("        map-resolver ", resolver, "address");
		print(": %s, requests %llu, replies %llu\n",
		      member_bool(resolver, "active") ? "active" : "standby",
		      member_uint(resolver, "requests"), member_uint(resolver, "replies"));
		print_line("            cannot send: ", resolver, "reason");
		print_reach(resolver);
	}
	if (member_uint(itr, "stale"))
		print("        mappings kept beyond their TTL: %llu\n", member_uint(itr, "stale"));
	for_each_item(fault, itr, "rloc_faults")
		print_rloc_fault(fault);
	print_refusal(8, itr);
}

static void print_server(struct json_object *server, unsigned long long unlisted)
{
	struct json_object *prefix;

	print_member("        map-server ", server, "address");
	print_member(": ", server, "state");
	print_member(", ", server, "algorithm");
	print_member(", key ID ", server, "key_id");
	if (member_bool(server, "proxy_reply"))
		print(", proxy-reply");
	if (member(server, "last_notify"))
		print(", last confirmed %llus ago", member_uint(server, "last_notify"));
	print("\n");
	print_line("            ", server, "reason");
	print_reach(server);

	for_each_item(prefix, server, "prefixes") {
		print_member("            ", prefix, "eid");
		print_member(" from ", prefix, "source");
		print(" %sregistered\n", member_bool(prefix, "registered") ? "" : "not ");
		unlisted--;
	}
	if (unlisted)
		print("            and %llu more; %llu are registered in all\n", unlisted,
		      member_uint(server, "registered"));
}

static void print_device(struct json_object *dev)
{
	struct json_object *etr = member(dev, "etr"), *server, *rloc;

	print_member("tunnel router on ", dev, "dev");
	print_member(": ", dev, "state");
	print_member(", instance ", dev, "instance");
	print("\n");
	print_line("    ", dev, "reason");
	if (!etr)
		return;

	print_itr(member(dev, "itr"));
	for_each_item(rloc, etr, "itr_rlocs")
		print_line("        itr-rloc ", rloc, "address");
	print("    ETR: prefixes %llu\n", member_uint(etr, "database"));
	for_each_item(rloc, etr, "failed_rlocs") {
		print_member("        rloc ", rloc, "address");
		print_line(": no server answers through its uplink; using ", rloc, "standby");
	}
	if (!item_count(etr, "map_servers"))
		print("        no map-server is configured\n");
	for_each_item(server, etr, "map_servers")
		print_server(server, member_uint(etr, "database"));
}

static void print_map_server(struct json_object *ms)
{
	print("Map-Server: %llu of %llu sites registered, prefixes %llu, static mappings %llu\n",
	      member_uint(ms, "registered_sites"), member_uint(ms, "sites"),
	      member_uint(ms, "registered_prefixes"), member_uint(ms, "static_mappings"));
	print_refusal(4, ms);
}

static void print_alt(struct json_object *alt)
{
	struct json_object *aggregate;

	print_member("ALT on ", alt, "dev");
	print_member(": table ", alt, "table");
	print_member(", vrf ", alt, "vrf");
	print_member(", instance ", alt, "instance");
	print("%s\n", member_bool(alt, "resolver") ? ", Map-Resolver" : "");
	print("    routes %llu%s, originated %llu\n", member_uint(alt, "routes"),
	      member_bool(alt, "complete") ? "" : " (incomplete)", member_uint(alt, "originated"));
	print_line("    ", alt, "reason");
	print_line("    ", alt, "originate_error");
	print_line("    cannot send: ", alt, "send_error");
	for_each_item(aggregate, alt, "aggregates") {
		print_member("    aggregate ", aggregate, "eid");
		print(" %soriginated\n", member_bool(aggregate, "originated") ? "" : "not ");
	}
}

/* Those that are not zero */
static void print_counters(struct json_object *counters)
{
	struct json_object_iter each;
	bool first = true;
	char name[64];

	if (!json_object_is_type(counters, json_type_object))
		return;
	json_object_object_foreachC(counters, each) {
		if (!member_uint(counters, each.key))
			continue;
		if (first)
			print("counters:\n");
		print("    %-26s %12llu\n", lisp_printable(each.key, name, sizeof(name)),
		      member_uint(counters, each.key));
		first = false;
	}
}

void daemon_print_status(struct json_object *reply)
{
	struct json_object *dev, *alt;

	print_member("lispd ", reply, "version");
	print(": pid %llu, up %llus\n", member_uint(reply, "pid"), member_uint(reply, "uptime"));
	print_line("    xTR-ID ", reply, "xtr_id");
	if (!member(reply, "state_dir"))
		print("    no state directory: a restart forgets nonces and registrations\n");
	print_line("    ", reply, "state_error");
	print_line("    the last reload was refused: ", reply, "reload_error");

	for_each_item(dev, reply, "devices")
		print_device(dev);
	if (member(reply, "map_server"))
		print_map_server(member(reply, "map_server"));
	for_each_item(alt, reply, "alts")
		print_alt(alt);
	print_counters(member(reply, "counters"));
}
