/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Mapping systems: the ways by which a Map-Request finds its ETR. main.c lists them. */
#ifndef LISPD_MAPSYS_MAPSYS_H
#define LISPD_MAPSYS_MAPSYS_H

#include "lispd/mapsys/request.h"
#include "lispd/mapsys/xtr.h"

/* The routes of a query: one for each Map-Resolver, then the ALT or an ETR */
#define ROUTE_DIRECT	CONFIG_RESOLVERS_MAX

/* What an ITR wants to know, and where it has asked so far */
struct query {
	struct xtr *xtr;
	struct wire_eid question;
	struct lisp_addr src;		/* the Source-EID, or none */
	uint32_t flags;			/* WIRE_REQUEST_* */
	uint64_t nonce;
	unsigned int attempt;		/* from 0 */
	unsigned int routes;		/* a bit for each that a request has taken */
	unsigned int denials;		/* and for each whose answer was negative */
	unsigned int resolver;		/* the Map-Resolver that was asked last */
	bool waited;			/* for the others, after a negative answer */
	bool probed;			/* the first request was a Data-Probe */
};

/* How a negative answer stands with the other routes that a query could take */
enum second_opinion {
	OPINION_AGREED,		/* by all, if there are any */
	OPINION_AWAITED,
	OPINION_LACKING,	/* one does not answer at all */
};

/* serves() and ask() are required. */
struct mapping_system_ops {
	/* As in struct role_ops, and after the roles */
	void (*configure)(void);
	void (*release)(void);
	/* For the ITR of a device. Returns whether there is somebody new to ask. */
	bool (*xtr_configure)(struct xtr *xtr);
	void (*xtr_release)(struct xtr *xtr);
	void (*xtr_status)(struct xtr *xtr, struct json_object *obj);

	bool (*serves)(const struct xtr *xtr);
	bool no_refresh;		/* a mapping that it gave is refreshed from its ETR */
	/* False leaves the request to a later mapping system. @last says that there is none. */
	bool (*ask)(struct query *query, bool last);
	/* Sends the packet that missed as its own request. */
	bool (*ask_with_packet)(struct query *query, const uint8_t *packet, size_t len);
	/* The request that took @route has been answered. */
	void (*answered)(struct query *query, unsigned int route);

	/* An answer was negative, so it asks by the routes that the query has not taken. */
	enum second_opinion (*ask_others)(struct query *query);
	/* A question from another router. False leaves it to the roles. */
	bool (*answer)(struct request *req, const struct wire_eid *question);
	/* The prefixes that it leads elsewhere, or NULL. No answer may hide them. */
	const struct ptable *(*prefixes)(uint32_t instance);
	/* A role is about to gain or lose the mapping of @node, or just has. */
	void (*prefix_changed)(const struct pnode *node);
};

extern const struct mapping_system_ops map_resolver_ops, alt_ops;

/* The first mapping system that serves @xtr, or NULL */
const struct mapping_system_ops *mapsys_first(const struct xtr *xtr);
void mapsys_ask(struct query *query);
void mapsys_prefix_changed(const struct pnode *node);

/* The Map-Request that takes @route, without its ITR-RLOCs */
struct wire_message query_head(const struct query *query, unsigned int route);
/* The route of the request that had @nonce, or -1 if none of this query's had */
int query_route(const struct query *query, uint64_t nonce);

/* RFC 6830 6.1.4: the Map-Reply to a Data-Probe has only these bits of a nonce. */
#define DATA_PROBE_NONCE_MASK	0xffffff

#endif
