/* SPDX-License-Identifier: GPL-2.0-or-later */
/* lispd.conf, checked and in the form that the roles use. It never changes once loaded. */
#ifndef LISPD_CONFIG_CONFIG_H
#define LISPD_CONFIG_CONFIG_H

#include <net/if.h>

#include "lib/link_opt.h"
#include "lib/mapping.h"
#include "lib/wire/wire.h"
#include "lispd/core/alloc.h"
#include "lispd/core/replay.h"

#define CONFIG_FILE_MAX		(64 << 20)
#define CONFIG_DEVICES_MAX	1024
#define CONFIG_ALTS_MAX		64
#define CONFIG_RTRS_MAX		4096
#define CONFIG_RESOLVERS_MAX	8
#define CONFIG_SERVERS_MAX	8
#define CONFIG_KEYS_MAX		4	/* of one site */
#define CONFIG_SECRET_MAX	1024
#define CONFIG_NAME_MAX		128
#define CONFIG_MTU_MAX		9000
#define CONFIG_TABLES		(LISP_TABLE_PROXY_SOURCE + 1)

#define CONFIG_TTL_DEFAULT	(24 * 60)	/* minutes */
#define CONFIG_STALE_MAX	(7 * 24 * 60 * 60)
#define CONFIG_UNSET		UINT32_MAX

struct config_server {
	struct lisp_addr addr;
	struct wire_key key;
	bool proxy_reply;
	bool merge;
	bool send_xtr_id;
};

struct config_peers {
	struct lisp_addr resolvers[CONFIG_RESOLVERS_MAX];
	unsigned int n_resolvers;
	struct config_server servers[CONFIG_SERVERS_MAX];
	unsigned int n_servers;
};

struct config_rloc {
	struct lisp_locator locator;
	/* If the locator has no address: those of this interface, of one family or both */
	char ifname[IF_NAMESIZE];
	sa_family_t family;
};

struct config_mapping {
	uint32_t instance;		/* of a Map-Server's mapping; otherwise 0 */
	struct lisp_key key;
	struct config_rloc *rlocs;
	size_t n_rlocs;
	enum lisp_action action;
	uint32_t ttl;			/* minutes */
	bool has_action;
	bool has_ttl;
	uint16_t version;
	/* Of a database entry: the locators and the version that it has from @change->time on */
	struct config_mapping *change;
	int64_t time;			/* milliseconds since 1970 */
	int line;
};

/* Sorted by instance and key */
struct config_table {
	struct config_mapping *items;
	size_t count;
};

/* Whether an ETR that has no route to an EID prefix reports its locators as down */
enum config_site_route {
	SITE_ROUTE_AUTO,	/* if it has had one */
	SITE_ROUTE_REQUIRED,
	SITE_ROUTE_IGNORED,
};

struct config_device {
	char name[IF_NAMESIZE];
	struct lisp_link_opts opts;	/* but for IFLA_LISP_LINK, which goes by name: */
	char underlay[IF_NAMESIZE];
	struct config_peers peers;
	struct lisp_addr itr_rlocs[2];	/* IPv4 and IPv6, or none */
	uint32_t ttl;			/* minutes, for a database entry with none of its own */
	uint32_t probe_interval;	/* milliseconds, 0 or CONFIG_UNSET */
	uint32_t serve_stale;		/* seconds, or CONFIG_UNSET */
	enum config_site_route site_route;
	bool names_interfaces;		/* as the rloc of an eid */
	bool watch_peer_rlocs;
	bool refresh_from_etr;
	bool source_keys;
	bool piggyback;
	struct config_table tables[CONFIG_TABLES];	/* by enum lisp_table_id */
	int line;
};

struct config_prefix {
	struct lisp_prefix prefix;
	int line;
};

struct config_site {
	char *name;
	uint32_t instance;
	struct config_prefix *eids;	/* sorted */
	size_t n_eids;
	struct wire_key keys[CONFIG_KEYS_MAX];
	uint8_t fingerprints[CONFIG_KEYS_MAX][FINGERPRINT_SIZE];
	unsigned int n_keys;
	uint32_t max_prefixes;
	bool accept_more_specifics;
	bool proxy_reply;
	bool merge;
	bool replay_check;
	bool has_replay_check;
	bool drop_unregistered;
	int line;
};

/* A hop that the Map-Server tells when its paths change */
struct config_rtr {
	struct lisp_addr addr;
	struct wire_key key;
	int line;
};

/* An aggregate, or one of the EID prefixes that it is made of */
struct config_block {
	struct lisp_prefix prefix;
	bool aggregate;
	bool always;			/* originated even while nothing within it is up */
	int line;
};

struct config_alt {
	char name[IF_NAMESIZE];		/* of our TUN device */
	char vrf[IF_NAMESIZE];		/* empty if there is a table */
	uint32_t table;
	uint32_t instance;
	struct config_block *blocks;	/* sorted */
	size_t n_blocks;
	struct lisp_addr itr_rlocs[2];	/* IPv4 and IPv6, or none */
	uint32_t max_routes;
	uint32_t settle_time;		/* seconds */
	uint32_t send_rate;
	uint32_t itr_rate;
	uint32_t receive_rate;
	uint32_t data_probe_rate;
	bool resolver;
	bool accept_data_probes;
	int line;
};

struct config {
	struct config_chunk *chunks;	/* all else that it has allocated */
	struct config_peers peers;
	struct config_device *devices;
	size_t n_devices;
	struct config_site *sites;	/* sorted by name */
	size_t n_sites;
	struct config_table mappings;
	struct config_rtr *rtrs;	/* sorted */
	size_t n_rtrs;
	struct config_alt *alts;
	size_t n_alts;

	uint32_t control_mtu;		/* 0 if not known */
	uint32_t reply_rate;
	uint32_t request_rate;
	uint32_t max_ttl;		/* seconds, as are the next four */
	uint32_t negative_ttl;		/* or CONFIG_UNSET */
	uint32_t serve_stale;
	uint32_t register_interval;
	uint32_t registration_timeout;
	uint32_t min_prefix_ipv4;
	uint32_t min_prefix_ipv6;
	uint8_t xtr_id[WIRE_XTR_ID_SIZE];
	bool has_xtr_id;
	uint64_t site_id;
};

/* An error starts with "PATH:LINE: ", and never shows a key. */
int config_load(struct config **config, const char *path, struct lisp_error *err);
/* The same for @text, with lines that end in LF */
int config_parse(struct config **config, const char *path, const char *text,
		 struct lisp_error *err);
/* Wipes the keys too. */
void config_free(struct config *config);
/* For the parser: memory that lasts as long as @config. */
void *config_copy(struct config *config, const void *data, size_t size);
/* Returns a new, zeroed element. @array is the address of the pointer to the elements. */
void *config_append(struct config *config, void *array, size_t *count, size_t size);

static inline bool config_is_map_server(const struct config *config)
{
	return config->n_sites || config->mappings.count;
}

/* A device's own lists replace the global ones. */
static inline const struct config_peers *config_resolvers_of(const struct config *config,
							     const struct config_device *dev)
{
	return dev->peers.n_resolvers ? &dev->peers : &config->peers;
}

static inline const struct config_peers *config_servers_of(const struct config *config,
							   const struct config_device *dev)
{
	return dev->peers.n_servers ? &dev->peers : &config->peers;
}

static inline uint32_t config_serve_stale(const struct config *config,
					  const struct config_device *dev)
{
	return dev->serve_stale == CONFIG_UNSET ? config->serve_stale : dev->serve_stale;
}

/* Minutes for which we say that an EID is no site's: RFC 9301 8.4 */
static inline uint32_t config_negative_minutes(const struct config *config)
{
	return config->negative_ttl == CONFIG_UNSET ? 15 : (config->negative_ttl + 59) / 60;
}

/* @wall is the time of clock_wall(). */
static inline const struct config_mapping *config_mapping_at(const struct config_mapping *map,
							     int64_t wall)
{
	return map->change && wall >= map->change->time ? map->change : map;
}

/* Routers that know only SHA-1 predate the check. */
static inline bool config_checks_replay(const struct config_site *site, unsigned int key)
{
	return site->has_replay_check ? site->replay_check :
					site->keys[key].algorithm != WIRE_AUTH_SHA1;
}

const struct config_device *config_find_device(const struct config *config, const char *name);
/* The order of a table */
int config_mapping_cmp(const void *a, const void *b);
/* For structures whose first member is a prefix, or an address */
int config_prefix_cmp(const void *a, const void *b);
int config_addr_cmp(const void *a, const void *b);
/* In a device's table */
const struct config_mapping *config_find_mapping(const struct config_table *table,
						 const struct lisp_key *key);
const struct config_rtr *config_find_rtr(const struct config *config, const struct lisp_addr *addr);
const struct config_server *config_find_server(const struct config_peers *peers,
					       const struct lisp_addr *addr);
bool config_asks_to_merge(const struct config *config, const struct config_device *dev);
bool config_server_equal(const struct config_server *a, const struct config_server *b);

#endif
