// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lispctl site. lispd lists the sites a page at a time, and one site may span many
 * pages, so nothing is gathered here: it is printed as it comes.
 */
#include <string.h>

#include "lispctl/commands.h"
#include "lispctl/daemon.h"
#include "lispctl/output.h"
#include "lispctl/reply.h"

const char site_help[] =
	"Usage: lispctl site [show [NAME]]\n"
	"       lispctl site clear NAME\n\n"
	"show prints the sites of this network namespace's Map-Server: their prefixes,\n"
	"who has registered them, and why a registration was last refused.\n\n"
	"clear forgets the nonces of a site's routers, so that one that is refused as a\n"
	"possible replay can register again. The registrations stay.\n";

struct listing {
	struct ctl *ctl;
	struct json_object *site;	/* the one being printed */
	size_t n_sites;
	size_t n_prefixes;		/* of that site */
};

static void print_registration(struct json_object *reg)
{
	print_member("        from ", reg, "from");
	print_member(", ", reg, "algorithm");
	print_member(", key ID ", reg, "key_id");
	print(", up %llus, heard %llus ago, expires in %llus\n", member_uint(reg, "uptime"),
	      member_uint(reg, "age"), member_uint(reg, "expires"));
	if (member_bool(reg, "restored"))
		print("%12srestored from the state, and not heard since\n", "");
	print("%11s", "");
	print_member(" xtr-id ", reg, "xtr_id");
	print_record(12, reg);
}

static void print_prefix(struct listing *l, struct json_object *prefix)
{
	struct json_object *reg;

	if (l->ctl->json) {
		printf("%s%s%s", l->n_prefixes++ ? "," : "", l->ctl->pretty ? "\n" : "",
		       lisp_json_text(prefix, l->ctl->pretty));
		return;
	}
	print_member("    ", prefix, "eid");
	print_member(" from ", prefix, "source");
	print_member(" ", prefix, "state");
	print("%s\n", member_bool(prefix, "proxy_reply") ? ", proxy-reply" : "");
	for_each_item(reg, prefix, "registrations")
		print_registration(reg);
}

static void end_site(struct listing *l)
{
	if (l->site && l->ctl->json)
		fputs("]}", stdout);
	json_object_put(l->site);
	l->site = NULL;
}

/* All but its prefixes, whose list is left open */
static void start_site_json(struct listing *l)
{
	struct json_object_iter each;

	printf("%s%s{", l->n_sites ? "," : "[", l->ctl->pretty ? "\n" : "");
	json_object_object_foreachC(l->site, each) {
		struct json_object *key;

		if (!strcmp(each.key, "prefixes"))
			continue;
		key = lisp_json_string(each.key);
		printf("%s:%s,", lisp_json_text(key, false),
		       each.val ? lisp_json_text(each.val, false) : "null");
		json_object_put(key);
	}
	fputs("\"prefixes\":[", stdout);
}

static void start_site(struct listing *l, struct json_object *site)
{
	end_site(l);
	l->site = json_object_get(site);
	l->n_prefixes = 0;
	if (l->ctl->json) {
		start_site_json(l);
	} else {
		print_member("site ", site, "name");
		print_member(": ", site, "state");
		print(", instance %llu, Map-Registers accepted %llu, refused %llu\n",
		      member_uint(site, "instance"), member_uint(site, "accepted"),
		      member_uint(site, "refused"));
		print_refusal(4, site);
	}
	l->n_sites++;
}

static bool print_page(struct json_object *page, void *arg)
{
	struct json_object *site, *prefix;
	struct listing *l = arg;

	for_each_item(site, page, "sites") {
		if (!member(site, "name"))
			continue;
		if (!json_object_equal(member(site, "name"), member(l->site, "name")))
			start_site(l, site);
		for_each_item(prefix, site, "prefixes")
			if (prefix)
				print_prefix(l, prefix);
	}
	return true;
}

static enum ctl_status no_such_site(struct ctl *ctl, const char *name)
{
	lisp_fail(&ctl->err, ENOENT, "there is no site \"%.128s\"", name);
	return CTL_NOT_FOUND;
}

static bool note_site(struct json_object *page, void *found)
{
	*(bool *)found = item_count(page, "sites");
	return false;
}

static enum ctl_status clear_site(struct ctl *ctl, const char *name)
{
	enum ctl_status status;
	bool found = false;

	if (!name) {
		lisp_fail(&ctl->err, EINVAL, "site clear needs the name of a site");
		return CTL_USAGE;
	}
	status = daemon_ask_sites(ctl, name, note_site, &found);
	if (status)
		return status;
	return found ? daemon_clear_site(ctl, name) : no_such_site(ctl, name);
}

static enum ctl_status show(struct ctl *ctl, const char *name)
{
	struct listing l = { .ctl = ctl };
	enum ctl_status status = daemon_ask_sites(ctl, name, print_page, &l);

	if (status) {
		json_object_put(l.site);
		return status;
	}
	end_site(&l);
	if (name && !l.n_sites)
		return no_such_site(ctl, name);
	if (ctl->json)
		puts(l.n_sites ? "]" : "[]");
	return CTL_OK;
}

enum ctl_status site_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	const char *verb = args_next(args), *name = args_next(args);
	bool clears = verb && !strcmp(verb, "clear");
	const char *extra = verb && !clears && strcmp(verb, "show") ? verb : args_next(args);

	if (!extra)
		return clears ? clear_site(ctl, name) : show(ctl, name);
	args_unknown(extra, &ctl->err);
	return CTL_USAGE;
}
