// SPDX-License-Identifier: GPL-2.0-or-later
/* lispd's answer to "status", as text */
#include "lispctl/daemon.h"

static void print_line(const char *before, struct json_object *obj, const char *key)
{
	print_member(before, obj, key);
	if (has_member(obj, key))
		putchar('\n');
}

static void print_itr(struct json_object *itr)
{
	struct json_object *resolver;

	printf("    ITR: learned %llu, resolving %llu, held down %llu\n",
	       member_uint(itr, "learned"), member_uint(itr, "resolving"),
	       member_uint(itr, "held_down"));
	if (!item_at(itr, "map_resolvers", 0, &resolver))
		puts("        no map-resolver is configured");
	for_each_item(resolver, itr, "map_resolvers") {
		print_member("        map-resolver ", resolver, "address");
		printf(": %s, requests %llu, replies %llu\n",
		       member_bool(resolver, "active") ? "active" : "standby",
		       member_uint(resolver, "requests"), member_uint(resolver, "replies"));
		print_line("            cannot send: ", resolver, "reason");
	}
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
		fputs(", proxy-reply", stdout);
	if (has_member(server, "last_notify"))
		printf(", last confirmed %llus ago", member_uint(server, "last_notify"));
	putchar('\n');
	print_line("            ", server, "reason");

	for_each_item(prefix, server, "prefixes") {
		print_member("            ", prefix, "eid");
		print_member(" from ", prefix, "source");
		puts(member_bool(prefix, "registered") ? " registered" : " not registered");
		unlisted--;
	}
	if (unlisted)
		printf("            and %llu more; %llu are registered in all\n", unlisted,
		       member_uint(server, "registered"));
}

static void print_device(struct json_object *dev)
{
	struct json_object *etr = json_object_object_get(dev, "etr"), *server;

	print_member("tunnel router on ", dev, "dev");
	print_member(": ", dev, "state");
	print_member(", instance ", dev, "instance");
	putchar('\n');
	print_line("    ", dev, "reason");
	if (!etr)
		return;

	print_itr(json_object_object_get(dev, "itr"));
	printf("    ETR: prefixes %llu\n", member_uint(etr, "database"));
	if (!item_at(etr, "map_servers", 0, &server))
		puts("        no map-server is configured");
	for_each_item(server, etr, "map_servers")
		print_server(server, member_uint(etr, "database"));
}

static void print_map_server(struct json_object *ms)
{
	printf("Map-Server: %llu of %llu sites registered, prefixes %llu, static mappings %llu\n",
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
	puts(member_bool(alt, "resolver") ? ", Map-Resolver" : "");
	printf("    routes %llu%s, originated %llu\n", member_uint(alt, "routes"),
	       member_bool(alt, "complete") ? "" : " (incomplete)", member_uint(alt, "originated"));
	print_line("    ", alt, "reason");
	print_line("    ", alt, "originate_error");
	print_line("    cannot send: ", alt, "send_error");
	for_each_item(aggregate, alt, "aggregates") {
		print_member("    aggregate ", aggregate, "eid");
		puts(member_bool(aggregate, "originated") ? " originated" : " not originated");
	}
}

/* Those that are not zero */
static void print_counters(struct json_object *counters)
{
	struct json_object_iter member;
	bool first = true;

	if (!json_object_is_type(counters, json_type_object))
		return;
	json_object_object_foreachC(counters, member) {
		if (!member_uint(counters, member.key))
			continue;
		fputs(first ? "counters:\n    " : "    ", stdout);
		print_untrusted(stdout, member.key);
		printf(" %llu\n", member_uint(counters, member.key));
		first = false;
	}
}

void daemon_print_status(struct json_object *reply)
{
	struct json_object *dev, *alt;

	print_member("lispd ", reply, "version");
	printf(": pid %llu, up %llus\n", member_uint(reply, "pid"), member_uint(reply, "uptime"));
	print_line("    xTR-ID ", reply, "xtr_id");
	if (!has_member(reply, "state_dir"))
		puts("    no state directory: nonces will not outlive this process");
	print_line("    ", reply, "state_error");
	print_line("    the last reload was refused: ", reply, "reload_error");

	for_each_item(dev, reply, "devices")
		print_device(dev);
	if (has_member(reply, "map_server"))
		print_map_server(json_object_object_get(reply, "map_server"));
	for_each_item(alt, reply, "alts")
		print_alt(alt);
	print_counters(json_object_object_get(reply, "counters"));
}
