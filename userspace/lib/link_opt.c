// SPDX-License-Identifier: GPL-2.0-or-later
#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <string.h>

#include "lib/link_opt.h"
#include "lib/value.h"

static const char *const foreign_source_names[] = {
	[LISP_FOREIGN_ENCAP]	= "encap",
	[LISP_FOREIGN_NATIVE]	= "native",
	[LISP_FOREIGN_DROP]	= "drop",
	NULL
};

const struct lisp_opt lisp_opts[] = {
	{
		.name = "instance", .json = "instance", .attr = IFLA_LISP_INSTANCE,
		.type = LISP_OPT_U32, .max = LISP_INSTANCE_MAX,
		.arg = "ID", .help = "Instance ID (0)",
	}, {
		.name = "port", .json = "port", .attr = IFLA_LISP_PORT,
		.type = LISP_OPT_PORT, .min = 1, .max = UINT16_MAX,
		.arg = "PORT", .help = "UDP port of the data plane (4341)",
	}, {
		.name = "dev", .json = "link", .attr = IFLA_LISP_LINK,
		.type = LISP_OPT_IFINDEX,
		.arg = "NAME", .help = "underlay device (nodev)",
	}, {
		.name = "fwmark", .json = "fwmark", .attr = IFLA_LISP_FWMARK,
		.type = LISP_OPT_MARK, .max = UINT32_MAX,
		.arg = "MARK", .help = "mark for underlay and native routes (0)",
	}, {
		.name = "udpcsum", .json = "udpcsum", .attr = IFLA_LISP_UDP_CSUM,
		.type = LISP_OPT_BOOL,
		.help = "send an outer UDP checksum (no)",
	}, {
		.name = "auto-mtu", .json = "auto_mtu", .attr = IFLA_LISP_AUTO_MTU,
		.type = LISP_OPT_BOOL,
		.help = "follow the MTU of the underlay (yes)",
	}, {
		.name = "foreign-source", .json = "foreign_source",
		.attr = IFLA_LISP_FOREIGN_SOURCE,
		.type = LISP_OPT_ENUM, .choices = foreign_source_names,
		.arg = "encap|native|drop", .help = "for sources not in the database (encap)",
	}, {
		.name = "proxy-itr", .json = "proxy_itr", .attr = IFLA_LISP_PROXY_ITR,
		.type = LISP_OPT_BOOL,
		.help = "be a proxy ITR (no)",
	}, {
		.name = "proxy-etr", .json = "proxy_etr", .attr = IFLA_LISP_PROXY_ETR,
		.type = LISP_OPT_BOOL,
		.help = "be a proxy ETR (no)",
	}, {
		.name = "rloc-check", .json = "rloc_check", .attr = IFLA_LISP_RLOC_CHECK,
		.type = LISP_OPT_BOOL,
		.help = "check source RLOCs against mappings (no)",
	}, {
		.name = "queue-len", .json = "queue_len", .attr = IFLA_LISP_QUEUE_LEN,
		.type = LISP_OPT_U32, .max = LISP_QUEUE_LEN_MAX,
		.arg = "PACKETS", .help = "held per unresolved destination (64)",
	}, {
		.name = "queue-bytes", .json = "queue_bytes", .attr = IFLA_LISP_QUEUE_BYTES,
		.type = LISP_OPT_U32, .max = LISP_QUEUE_BYTES_MAX,
		.arg = "BYTES", .help = "memory of all held packets (4194304)",
	}, {
		.name = "resolve-timeout", .json = "resolve_timeout",
		.attr = IFLA_LISP_RESOLVE_TIMEOUT,
		.type = LISP_OPT_U32,
		.min = LISP_RESOLVE_TIMEOUT_MIN, .max = LISP_RESOLVE_TIMEOUT_MAX,
		.arg = "MS", .help = "how long packets are held (3000)",
	}, {
		.name = "table-limit", .json = "table_limit", .attr = IFLA_LISP_TABLE_LIMIT,
		.type = LISP_OPT_U32, .min = 1, .max = UINT32_MAX,
		.arg = "MAPPINGS", .help = "size of each table (2097152)",
	}, {
		.name = "status-bits", .json = "status_bits", .attr = IFLA_LISP_STATUS_BITS,
		.type = LISP_OPT_BOOL,
		.help = "send and believe Locator-Status-Bits (no)",
	}, {
		.name = "status-bits-hold", .json = "status_bits_hold",
		.attr = IFLA_LISP_STATUS_BITS_HOLD,
		.type = LISP_OPT_U32, .max = LISP_STATUS_BITS_HOLD_MAX,
		.arg = "SECONDS", .help = "unsent after locators moved (300)",
	}, {
		.name = "map-versioning", .json = "map_versioning",
		.attr = IFLA_LISP_MAP_VERSIONING,
		.type = LISP_OPT_BOOL,
		.help = "send and check Map-Versions (no)",
	}, {
		.name = "echo-nonce", .json = "echo_nonce", .attr = IFLA_LISP_ECHO_NONCE,
		.type = LISP_OPT_BOOL,
		.help = "ask for and give nonce echoes (no)",
	}, {
		.name = "glean", .json = "glean", .attr = IFLA_LISP_GLEAN,
		.type = LISP_OPT_BOOL,
		.help = "glean mappings from packets (no)",
	}, {
		.name = "data-probe", .json = "data_probe", .attr = IFLA_LISP_DATA_PROBE,
		.type = LISP_OPT_BOOL,
		.help = "have lispd send Data-Probes (no)",
	}, {
		.name = "rtr", .json = "rtr", .attr = IFLA_LISP_RTR,
		.type = LISP_OPT_BOOL,
		.help = "re-encapsulate along mappings (no)",
	}, {
		.name = "path-check", .json = "path_check", .attr = IFLA_LISP_PATH_CHECK,
		.type = LISP_OPT_BOOL,
		.help = "check the previous hop of a path (no)",
	}, {
		.name = "service-chain", .json = "service_chain", .attr = IFLA_LISP_SERVICE_CHAIN,
		.type = LISP_OPT_BOOL,
		.help = "route packets before relaying (no)",
	},
	{}
};

const struct lisp_opt *lisp_opt_find(const char *word, bool *negated)
{
	for (const struct lisp_opt *opt = lisp_opts; opt->name; opt++) {
		*negated = (opt->type == LISP_OPT_BOOL || opt->type == LISP_OPT_IFINDEX) &&
			   !strncmp(word, "no", 2) && !strcmp(word + 2, opt->name);
		if (*negated || !strcmp(word, opt->name))
			return opt;
	}
	return NULL;
}

int lisp_opt_parse(const struct lisp_opt *opt, const char *text, uint32_t *value,
		   struct lisp_error *err)
{
	int index;

	switch (opt->type) {
	case LISP_OPT_ENUM:
		index = lisp_name_parse(opt->choices, opt->name, text, err);
		if (index < 0)
			return index;
		*value = index;
		return 0;
	case LISP_OPT_IFINDEX:
		*value = if_nametoindex(text);
		return *value ? 0 : lisp_fail(err, ENODEV, "there is no device \"%.64s\"", text);
	default:
		return lisp_number_parse(value, opt->name, text, opt->min, opt->max, err);
	}
}

static size_t payload_size(const struct lisp_opt *opt)
{
	switch (opt->type) {
	case LISP_OPT_BOOL:
	case LISP_OPT_ENUM:
		return sizeof(uint8_t);
	case LISP_OPT_PORT:
		return sizeof(uint16_t);
	default:
		return sizeof(uint32_t);
	}
}

size_t lisp_opt_encode(const struct lisp_opt *opt, uint32_t value, uint8_t payload[4])
{
	size_t size = payload_size(opt);
	uint16_t port = htons(value);

	if (size == sizeof(uint8_t))
		payload[0] = value;
	else if (opt->type == LISP_OPT_PORT)
		memcpy(payload, &port, size);
	else
		memcpy(payload, &value, size);
	return size;
}

bool lisp_opt_decode(const struct lisp_opt *opt, const void *payload, size_t size,
		     uint32_t *value)
{
	const uint8_t *bytes = payload;

	if (size != payload_size(opt))
		return false;

	if (size == sizeof(uint8_t))
		*value = bytes[0];
	else if (opt->type == LISP_OPT_PORT)
		*value = bytes[0] << 8 | bytes[1];
	else
		memcpy(value, payload, size);
	return true;
}
