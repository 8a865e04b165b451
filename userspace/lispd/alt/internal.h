/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef LISPD_ALT_INTERNAL_H
#define LISPD_ALT_INTERNAL_H

#include <string.h>

#include "lispd/alt/alt.h"
#include "lispd/config/config.h"

#define ALT_HOP_LIMIT		64
/* Before the inner IP header */
#define ECM_HEADER_SIZE		ALT_HEADROOM
#define REQUEST_SIZE_MAX	256

struct path {
	struct path *next;
	struct alt_path is;
	bool stale;
};

/* A prefix that the table routes elsewhere, or that the configuration names, or both */
struct alt_entry {
	struct pnode node;
	struct path *paths;
	const struct config_block *block;
};

/* A prefix that we originate, or that is to be looked at because we might */
struct origin {
	struct pnode node;
	bool wanted;
	bool installed;
	bool stale;
	bool queued;

	STAILQ_ENTRY(origin) link;
};

struct alt {
	LIST_ENTRY(alt) link;
	struct env *env;
	const struct config_alt *conf;
	uint32_t instance;

	struct ptable entries;
	size_t n_paths;			/* at most max-routes */
	size_t n_routes;		/* entries that have a path */
	size_t n_usable[2];		/* and one that leads somewhere: IPv4, IPv6 */
	uint64_t filling_since;		/* when a family last had its first */
	uint64_t settled;		/* until then, more are expected */
	bool in_doubt;			/* changes were missed */
	bool overflowed;

	struct ptable origins;		/* bounded by the Map-Server's and the ETR's tables */
	size_t n_installed;
	struct timer work;
	struct lisp_error origin_error;	/* empty if the last attempt worked, as is the next */
	struct lisp_error send_error;

	struct bucket sent, received, probes_sent, probes_received;
	struct peer_buckets itrs;

	STAILQ_HEAD(, origin) queue;
};

/* Where a question belongs */
enum alt_way {
	WAY_MAPPED,		/* the Map-Server or the ETR has a mapping */
	WAY_UNREGISTERED,	/* it is a site's, and nobody else offers it */
	WAY_DOWN,		/* an EID prefix of one of our aggregates, with no route */
	WAY_HOLE,		/* the rest of an aggregate of ours */
	WAY_ROUTED,
	WAY_BROKEN,		/* its route leads nowhere */
	WAY_NONE,
};

static inline struct alt_entry *alt_entry_of(const struct pnode *node)
{
	return node ? container_of(node, struct alt_entry, node) : NULL;
}

static inline struct alt_entry *alt_entry_cover(const struct alt_entry *entry)
{
	return alt_entry_of(pnode_cover(&entry->node));
}

/* The kernel takes the lowest metric, whatever it leads to. */
static inline bool alt_entry_is_usable(const struct alt_entry *entry)
{
	const struct path *best = entry->paths;

	for (const struct path *path = best; path; path = path->next)
		if (path->is.metric < best->is.metric ||
		    (path->is.metric == best->is.metric && path->is.usable))
			best = path;
	return best && best->is.usable;
}

static inline struct etr *alt_etr(const struct alt *alt)
{
	return alt->env->roles->etr(alt->env->roles, alt->instance);
}

static inline struct map_server *alt_map_server(const struct alt *alt)
{
	return alt->env->roles->map_server(alt->env->roles);
}

/* Keeps and logs the outcome of an attempt. Returns @ret. */
static inline int alt_note(struct alt *alt, struct lisp_error *last, int ret,
			   const struct lisp_error *err)
{
	if (!ret) {
		last->msg[0] = '\0';
		return 0;
	}
	if (strcmp(last->msg, err->msg))
		env_warn(alt->env, "%s: %s", alt->conf->name, err->msg);
	*last = *err;
	return ret;
}

/* table.c */
void alt_table_configure(struct alt *alt);
void alt_table_release(struct alt *alt);
/* Whether a missing route means that there is none */
bool alt_table_is_complete(const struct alt *alt);

/* origin.c */
void alt_origins_init(struct alt *alt);
void alt_origins_configure(struct alt *alt);
void alt_origins_release(struct alt *alt);
void alt_origins_sync_start(struct alt *alt);
void alt_origins_sync_end(struct alt *alt);
void alt_reconsider_origin(struct alt *alt, const struct lisp_prefix *eid);
/* Something within the aggregates around @eid has come or gone. */
void alt_reconsider_aggregates(struct alt *alt, const struct lisp_prefix *eid);
bool alt_originates(const struct alt *alt, const struct lisp_prefix *eid);
/* The length of the longest prefix around @eid that the Map-Server or the ETR maps, or -1 */
int alt_mapped_length(const struct alt *alt, const struct lisp_prefix *eid);

/* resolve.c */
enum alt_way alt_way(const struct alt *alt, const struct lisp_addr *dst);

/* datagram.c. An ALT Datagram is what an ECM has inside, so struct wire_ecm describes it. */
int alt_send(struct alt *alt, const struct wire_ecm *datagram);
/* Takes a token of send-rate. False if there is none, which has been counted. */
bool alt_may_send(struct alt *alt);
/* What @msg, which asks about @dst, has for a source on the ALT if it had @other before */
struct lisp_addr alt_source(const struct wire_message *msg, const struct lisp_addr *dst,
			    const struct lisp_addr *other);
bool alt_itr_rloc(const struct alt *alt, sa_family_t family, struct lisp_addr *rloc);
/* These hand a Map-Request to the roles as one that has come over the ALT. */
void alt_take_ecm(struct alt *alt, const struct lisp_addr *src, const uint8_t *ecm, size_t len);
void alt_take_request(struct alt *alt, const struct wire_ecm *datagram);

/* data_probe.c */
void alt_receive_data_probe(struct alt *alt, const struct wire_ecm *datagram);

#endif
