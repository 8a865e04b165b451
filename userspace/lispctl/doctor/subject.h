/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One examination, and all that is gathered about a device before it is judged */
#ifndef LISPCTL_DOCTOR_SUBJECT_H
#define LISPCTL_DOCTOR_SUBJECT_H

#include "lispctl/doctor/host.h"
#include "lispctl/doctor/report.h"
#include "lispctl/member.h"
#include "lispctl/name.h"

#define SAMPLE_MAX	256	/* entries of a table that people made, and as many learned */
#define ROUTES_MAX	256
#define PEERS_MAX	32

struct doctor {
	struct ctl *ctl;
	struct host host;
	struct report report;
	struct lisp_addr eid;		/* what was asked about, or none */
	struct lisp_addr from;
	uint32_t wait;			/* seconds */
	struct json_object *lispd;	/* its status, or NULL */
	bool lispd_absent;		/* and not just silent */
	uint64_t filtered;		/* by rp_filter, while we waited */
	unsigned int timeouts;		/* of our questions to the mapping system */
};

struct sample {
	struct lisp_mapping *maps;
	size_t count;
	size_t learned;			/* among them */
	bool partial;
};

struct subject {
	struct doctor *doctor;
	struct host *host;
	const struct lisp_link *link;
	const struct iface *vrf;	/* or NULL */
	struct json_object *served;	/* what lispd says about it, or NULL */
	struct lisp_stats rise;		/* of its counters, while we waited */
	struct sample tables[LISP_TABLE_PROXY_SOURCE + 1];

	/* For each entry of the database's sample, the route to its hosts; no oif if none */
	struct route *sites;
	struct route *entrances;	/* routes into the device */
	size_t n_entrances;
	bool more_entrances;
	struct lisp_addr peers[PEERS_MAX];	/* servers and remote RLOCs */
	size_t n_peers;
	size_t n_servers;		/* which come first */
	bool unanswered;		/* ask_module() has reported that it got no answer */
};

/* Sets @map to each entry in the sample of table @id. */
#define for_each_entry(map, s, id) \
	for (size_t map##_i = 0; entry_at(&(s)->tables[id], map##_i, &(map)); map##_i++)

static inline bool entry_at(const struct sample *sample, size_t index,
			    const struct lisp_mapping **map)
{
	*map = index < sample->count ? &sample->maps[index] : NULL;
	return *map;
}

static inline uint32_t option(const struct subject *s, unsigned int attr)
{
	return s->link->opts.value[attr];
}

/* It passes on what other routers send, whatever its database has. */
static inline bool is_transit(const struct subject *s)
{
	return option(s, IFLA_LISP_PROXY_ITR) || option(s, IFLA_LISP_PROXY_ETR) ||
	       option(s, IFLA_LISP_RTR);
}

static inline const char *family_name(sa_family_t family)
{
	return family == AF_INET ? "IPv4" : "IPv6";
}

static inline bool is_group(const struct lisp_addr *addr)
{
	return addr->family == AF_INET ? addr->bytes[0] >> 4 == 0xe : addr->bytes[0] == 0xff;
}

/* These add a finding: about the whole or a device that may not exist, and about this one. */
__printf(5, 6) void found_on(struct doctor *doctor, const char *dev, enum check id,
			     enum severity severity, const char *fmt, ...);
__printf(4, 5) void found(struct subject *s, enum check id, enum severity severity,
			  const char *fmt, ...);
#define suggest(s, ...) report_command(&(s)->doctor->report, __VA_ARGS__)

/* Fills in what follows @rise. Release it even after a failure. */
int subject_survey(struct subject *s);
void subject_release(struct subject *s);

/* The first unicast entry of a table in this family, or NULL */
const struct lisp_mapping *first_entry(const struct subject *s, enum lisp_table_id id,
				       sa_family_t family);
/* The kernel's longest match. @src may be none. If true, the caller releases @map. */
bool lookup_entry(const struct subject *s, enum lisp_table_id id, const struct lisp_addr *dst,
		  const struct lisp_addr *src, struct lisp_mapping *map);
/* An address in @prefix that a host, and not this router, might have */
struct lisp_addr some_host(const struct subject *s, const struct lisp_prefix *prefix);
/* One of the site's hosts, or none */
struct lisp_addr site_host(const struct subject *s, sa_family_t family);
/* Where the module would send a packet. False if it does not say, as when the mapping has gone. */
bool ask_module(struct subject *s, enum lisp_table_id id, const struct lisp_question *question,
		struct lisp_choice *choice);
/* Where packets for a locator are sent first; NULL if that is nowhere, or not known */
const struct lisp_addr *first_hop(const struct lisp_locator *loc);

/* The route of an inner packet. If @src is a host of the site, as it is forwarded from there. */
int inner_route(const struct subject *s, const struct lisp_addr *dst, const struct lisp_addr *src,
		struct route *route);
/* The route of an outer packet, as the module finds it: 0, -ELOOP, -ENETDOWN or no route */
int outer_route(const struct subject *s, const struct lisp_addr *rloc, struct route *route);

#endif
