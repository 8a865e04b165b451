/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What ip(8) and a link plugin know of each other. iproute2 installs no header
 * for this, so these declarations describe its binary interface.
 */
#ifndef LISP_IPROUTE2_IP_ABI_H
#define LISP_IPROUTE2_IP_ABI_H

#include <linux/rtnetlink.h>
#include <stdbool.h>
#include <stdio.h>

/* ip finds this as the symbol KIND_link_util, and calls the hooks that are set. */
struct ip_link_kind {
	struct ip_link_kind *next;	/* written by ip */
	const char *kind;
	int max_attr;
	/* Appends to the open IFLA_INFO_DATA of @request. Nonzero is a failure. */
	int (*parse)(struct ip_link_kind *self, int argc, char **argv, struct nlmsghdr *request);
	/* @attrs is NULL if the link came with no IFLA_INFO_DATA. */
	void (*show)(struct ip_link_kind *self, FILE *out, struct rtattr **attrs);
	void (*show_xstats)(void);
	void (*help)(struct ip_link_kind *self, int argc, char **argv, FILE *out);
	void (*parse_link_xstats)(void);
	void (*show_link_xstats)(void);
};

/* The room in the request that ip passes to parse() */
#define IP_REQUEST_SIZE	1024

int addattr_l(struct nlmsghdr *request, int size, int type, const void *payload, int len);
const char *ll_index_to_name(unsigned int ifindex);

/* With IP_OUTPUT_JSON, these add a member under -j and ignore @colour and @fmt. */
#define IP_OUTPUT_JSON	2

bool is_json_context(void);
int print_color_bool(int output, int colour, const char *key, const char *fmt, bool value);
int print_color_uint(int output, int colour, const char *key, const char *fmt, unsigned int value);
int print_color_string(int output, int colour, const char *key, const char *fmt, const char *value);

#endif
