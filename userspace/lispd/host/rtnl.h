/* SPDX-License-Identifier: GPL-2.0-or-later */
/* rtnetlink, and the copies of the host's interfaces, addresses and routes that it feeds */
#ifndef LISPD_HOST_RTNL_H
#define LISPD_HOST_RTNL_H

#include <linux/rtnetlink.h>
#include <net/if.h>

#include "lib/nlsock.h"
#include "lispd/core/hash.h"
#include "lispd/core/rib.h"
#include "lispd/host/loop.h"

#define SUSPECTS_MAX	16

/* Whoever hears of changes to the copies. NULL stands for any prefix, or any interface. */
struct rtnl_listener {
	void (*lookups)(void);		/* a route lookup may have another result */
	/* A route to @prefix, or an address and the state of its interface */
	void (*prefix)(const struct lisp_prefix *prefix, bool urgent);
	/* An interface has come, gone or changed its VRF, or so has an address of it. */
	void (*interface)(const char *name);
};

/*
 * Events, and the dumps that make up for what they do not tell. The loop reads a dump
 * part by part. Events wait meanwhile, so that none is overwritten by an older part.
 */
struct rtnl_feed {
	const int *groups;		/* ends with 0 */
	void (*message)(struct nlmsghdr *hdr);
	/* After the events that waited. @ret is as from lisp_nlsock_request(). */
	void (*dumped)(int ret);
	void (*lost)(void);

	struct lisp_nlsock events, dumps;
	struct event *event;
	struct nl_msg *second;
	bool dumping;
	bool replaying;			/* the events at hand are from the time of a dump */
	int result;
};

struct route {
	struct rtmsg head;
	struct nlattr *attrs[RTA_MAX + 1];	/* while the message lasts */
	struct lisp_prefix prefix;
	struct lisp_addr source;	/* the preferred one, or none */
	uint32_t table, metric, oif;
};

static inline uint32_t hash_attr(uint32_t hash, const struct nlattr *attr)
{
	return attr ? hash_bytes(hash, nla_data(attr), nla_len(attr)) : hash;
}

/* rtnl.c. The generation rises whenever a route lookup may have another result. */
extern uint64_t rtnl_generation;
extern struct rtnl_listener rtnl_listener;
int rtnl_open(struct lisp_error *err);
struct nl_msg *rtnl_message(int type, int flags, const void *head, size_t size);
/* Frees @msg, and returns as lisp_nlsock_request() does. */
int rtnl_request(struct nl_msg *msg, lisp_nlsock_fn *fn, void *arg, struct lisp_error *err);
/* @head gets the family and the length of @prefix. */
struct nl_msg *route_message(int type, int flags, struct rtmsg head,
			     const struct lisp_prefix *prefix);
lisp_nlsock_fn route_parse;		/* into a struct route */
int feed_open(struct rtnl_feed *feed, struct lisp_error *err);
/* Starts two dumps, one after the other, and frees the messages. */
void feed_dump(struct rtnl_feed *feed, struct nl_msg *first, struct nl_msg *second);
/* Reads the rest of a dump and the events that wait, without returning to the loop. */
void feed_catch_up(struct rtnl_feed *feed);

struct interface {
	struct pnode node;		/* its instance is the index */
	char name[IF_NAMESIZE];
	unsigned int master;
	uint32_t vrf_table;		/* 0 unless it is a VRF */
	bool running, stale;
};

/* interfaces.c */
int interfaces_open(struct lisp_error *err);
void interfaces_catch_up(void);
/* All zeroes if there is none */
const struct interface *interface_get(unsigned int ifindex);
/* The VRF that it is in, or is itself; or 0 */
unsigned int interface_vrf(unsigned int ifindex);
/* Those addresses of an interface that are fit to be RLOCs. Returns their number. */
unsigned int interface_rlocs(const char *name, struct lisp_addr *rlocs, unsigned int max);

struct rule {
	struct lisp_prefix dst;
	uint32_t table;			/* neither the main nor the local one */
};

/* rules.c. After a change, the next rules_get() reads them again. It returns their number. */
void rules_changed(void);
unsigned int rules_get(const struct rule **all);

/* A routing table that is copied into @rib. The type of a path is its RTN_*. */
struct route_table {
	TAILQ_ENTRY(route_table) link;
	char name[IF_NAMESIZE];		/* for the log */
	uint32_t id;
	struct rib *rib;
	/* Whether @route, which has come or gone, belongs in the copy */
	bool (*accept)(struct route_table *table, const struct route *route, bool present);
	/* Only an ALT has these: our device, and a call before and after each whole read */
	unsigned int ifindex;
	int (*sync)(struct route_table *table, bool end, struct lisp_error *err);

	bool due;			/* it is to be read whole */
	uint64_t not_before;
	unsigned int suspects[SUSPECTS_MAX], n_suspects;	/* interfaces to read again */
	uint8_t interfaces[128], sources[128];	/* hashes of what its routes depend on */
	/* If @lazy, only the interfaces in @watched are read again. */
	bool lazy;
	struct ptable watched;
	uint8_t skipped[128];		/* hashes of the others, once they have changed */
	bool has_blind_route;		/* one that does not tell its interface */
	struct lisp_error problem;	/* empty if there is none */
};

/* routes.c. The first read of a table is over when routes_follow() returns. */
int routes_open(struct lisp_error *err);
void routes_follow(struct route_table *table);
void routes_unfollow(struct route_table *table);
void routes_read_soon(struct route_table *table);
/* An answer depends on a route over @oif, so a lazy table keeps those up to date from now on. */
void routes_watch(struct route_table *table, unsigned int oif);
struct nl_msg *routes_dump_message(sa_family_t family, uint32_t table, uint8_t protocol,
				   unsigned int oif);

#endif
