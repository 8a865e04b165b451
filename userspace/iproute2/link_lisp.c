// SPDX-License-Identifier: GPL-2.0-or-later
/* The options of "ip link ... type lisp". lib/link_opt.c lists them. */
#include <errno.h>
#include <string.h>

#include "iproute2/ip_abi.h"
#include "lib/link_opt.h"
#include "lib/value.h"

static void lisp_help(struct ip_link_kind *self, int argc, char **argv, FILE *out)
{
	fputs("Usage: ... lisp [ OPTION ]...\n\nOptions, with their defaults:\n", out);

	for (const struct lisp_opt *opt = lisp_opts; opt->name; opt++) {
		char syntax[64];

		if (opt->type == LISP_OPT_BOOL)
			snprintf(syntax, sizeof(syntax), "[no]%s", opt->name);
		else if (opt->type == LISP_OPT_IFINDEX)
			snprintf(syntax, sizeof(syntax), "%s %s | no%s",
				 opt->name, opt->arg, opt->name);
		else
			snprintf(syntax, sizeof(syntax), "%s %s", opt->name, opt->arg);
		fprintf(out, "  %-34s %s\n", syntax, opt->help);
	}
}

/* Returns how many words the option took. */
static int parse_option(int argc, char **argv, struct lisp_link_opts *opts, struct lisp_error *err)
{
	bool negated;
	const struct lisp_opt *opt = lisp_opt_find(argv[0], &negated);
	uint32_t value;

	if (!opt)
		return lisp_fail(err, EINVAL, "unknown option \"%.64s\"; try \"ip link help lisp\"",
				 argv[0]);
	if (opts->present[opt->attr])
		return lisp_fail(err, EINVAL, "%s is given twice", opt->name);

	if (negated || opt->type == LISP_OPT_BOOL) {
		lisp_link_opts_set(opts, opt->attr, !negated);
		return 1;
	}

	if (argc < 2)
		return lisp_fail(err, EINVAL, "%s needs a value", opt->name);
	if (lisp_opt_parse(opt, argv[1], &value, err))
		return -EINVAL;
	lisp_link_opts_set(opts, opt->attr, value);
	return 2;
}

static int lisp_parse(struct ip_link_kind *self, int argc, char **argv, struct nlmsghdr *request)
{
	struct lisp_link_opts opts = {};
	struct lisp_error err;

	for (int i = 0, taken; i < argc; i += taken) {
		if (!strcmp(argv[i], "help")) {
			lisp_help(self, argc, argv, stderr);
			return -1;
		}
		taken = parse_option(argc - i, argv + i, &opts, &err);
		if (taken < 0) {
			fprintf(stderr, "Error: lisp: %s.\n", err.msg);
			return -1;
		}
	}

	for (const struct lisp_opt *opt = lisp_opts; opt->name; opt++) {
		uint8_t payload[4];
		size_t size;

		if (!opts.present[opt->attr])
			continue;
		size = lisp_opt_encode(opt, opts.value[opt->attr], payload);
		if (addattr_l(request, IP_REQUEST_SIZE, opt->attr, payload, size))
			return -1;
	}
	return 0;
}

static void show_json(const struct lisp_opt *opt, uint32_t value)
{
	switch (opt->type) {
	case LISP_OPT_BOOL:
		print_color_bool(IP_OUTPUT_JSON, 0, opt->json, NULL, value);
		break;
	case LISP_OPT_ENUM:
		print_color_string(IP_OUTPUT_JSON, 0, opt->json, NULL,
				   lisp_name(opt->choices, value));
		break;
	case LISP_OPT_IFINDEX:
		if (value)
			print_color_string(IP_OUTPUT_JSON, 0, opt->json, NULL,
					   ll_index_to_name(value));
		break;
	default:
		print_color_uint(IP_OUTPUT_JSON, 0, opt->json, NULL, value);
	}
}

static void show_text(FILE *out, const struct lisp_opt *opt, uint32_t value)
{
	switch (opt->type) {
	case LISP_OPT_BOOL:
		fprintf(out, "%s%s ", value ? "" : "no", opt->name);
		break;
	case LISP_OPT_ENUM:
		fprintf(out, "%s %s ", opt->name, lisp_name(opt->choices, value));
		break;
	case LISP_OPT_IFINDEX:
		if (value)
			fprintf(out, "%s %s ", opt->name, ll_index_to_name(value));
		break;
	case LISP_OPT_MARK:
		if (value)
			fprintf(out, "%s %#x ", opt->name, value);
		break;
	default:
		fprintf(out, "%s %u ", opt->name, value);
	}
}

static void lisp_show(struct ip_link_kind *self, FILE *out, struct rtattr **attrs)
{
	for (const struct lisp_opt *opt = lisp_opts; attrs && opt->name; opt++) {
		struct rtattr *attr = attrs[opt->attr];
		uint32_t value;

		if (!attr || !lisp_opt_decode(opt, RTA_DATA(attr), RTA_PAYLOAD(attr), &value))
			continue;
		if (is_json_context())
			show_json(opt, value);
		else
			show_text(out, opt, value);
	}
}

__visible struct ip_link_kind lisp_link_util = {
	.kind		= LISP_LINK_KIND,
	.max_attr	= IFLA_LISP_MAX,
	.parse		= lisp_parse,
	.show		= lisp_show,
	.help		= lisp_help,
};
