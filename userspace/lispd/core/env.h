/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * All that the roles know of the world. A process has one environment: the files
 * in host/ connect it to Linux, and the tests connect it to a fake.
 */
#ifndef LISPD_CORE_ENV_H
#define LISPD_CORE_ENV_H

#include <sys/queue.h>

#include "lib/mapping.h"
#include "lispd/core/alloc.h"
#include "lispd/core/json.h"
#include "lispd/core/log.h"

#define SECONDS(n)	((uint64_t)(n) * 1000)

enum counter {
#define COUNTER(name) COUNTER_##name,
#include "lispd/core/counter.h"
#undef COUNTER
	COUNTER_COUNT
};

/* A one-shot timer. With @fn set and the rest zeroed, it is stopped. */
struct timer {
	void (*fn)(struct timer *timer);
	void *handle;			/* set while it runs */
};

/* Work that may block. @run must touch nothing that the loop uses meanwhile. */
struct job {
	void (*run)(struct job *job);
	void (*done)(struct job *job);	/* on the loop */
	void *handle;			/* set while it runs */
};

struct loop {
	uint64_t (*micros)(void);	/* never steps */
	int64_t (*wall)(void);		/* milliseconds since 1970 */
	/* Sets @timer->handle, and clears it again before it calls @timer->fn. */
	void (*start)(struct timer *timer, uint64_t ms);
	void (*stop)(struct timer *timer);
	/* A job runs beside the loop. finish_job() waits for it. */
	void (*start_job)(struct job *job);
	void (*finish_job)(struct job *job);
};

/* To or from our UDP port 4342 */
struct datagram {
	struct lisp_addr local;		/* to send, none lets the route choose */
	struct lisp_addr remote;
	uint16_t port;			/* the remote one */
	unsigned int arrived_on;	/* the interface of one that was received */
	unsigned int leave_by;		/* an interface to send it through, if that has a route */
	const uint8_t *data;
	size_t len;
	bool from_alt;			/* it was addressed to an EID, and has no local address */
	bool may_wait;			/* a Map-Reply whose failure the sender need not see */
};

/* Our routes to an EID prefix, other than the default route and those into the tunnel */
enum net_way { NET_WAY_NONE, NET_WAY_PART, NET_WAY_WHOLE };

/* The underlay. @instance picks the device whose fwmark and dev are followed. */
struct net {
	int (*send)(uint32_t instance, const struct datagram *dg);
	/* Our address toward @dst. -ELOOP if the way there is through a LISP device. */
	int (*source)(uint32_t instance, const struct lisp_addr *dst, struct lisp_addr *src);
	bool (*is_local)(const struct lisp_addr *addr);
	/* Whether @addr is ours and usable, on an interface that is up and has a carrier */
	bool (*is_up)(const struct lisp_addr *addr);
	enum net_way (*way_to)(uint32_t instance, const struct lisp_prefix *eid);
	/* The interface on which it is up, or 0 */
	unsigned int (*owner)(const struct lisp_addr *addr);
};

/* The device that has @instance. The first three are for its map-cache. */
struct dataplane {
	int (*install)(uint32_t instance, const struct lisp_mapping *map, struct lisp_error *err);
	void (*remove)(uint32_t instance, const struct lisp_key *key, enum lisp_origin origin);
	/* The mapping of this very key, for the caller to release */
	int (*get)(uint32_t instance, const struct lisp_key *key, struct lisp_mapping *map);
	/* As lisp_genl_rloc_set() and lisp_genl_mark() */
	int (*judge)(uint32_t instance, const struct lisp_addr *rloc, enum lisp_probe_result result,
		     uint32_t rtt, const struct lisp_addr *source);
	void (*mark)(uint32_t instance, const struct lisp_mapping *entry, bool no_older);
	/* What the configuration wants in the database has changed with the time. */
	void (*reconcile)(uint32_t instance);
	/* Gives the device back a packet that did not become a Data-Probe. */
	void (*give_back)(uint32_t instance, const uint8_t *packet, size_t len);
};

/* The kernel's side of the ALT of @instance: a routing table, and our device in it */
struct overlay {
	/* Has an IP packet forwarded by that table, and by no other. */
	int (*send)(uint32_t instance, const uint8_t *packet, size_t len, struct lisp_error *err);
	/* Adds or removes the route that leads @eid to us. Both may be repeated. */
	int (*originate)(uint32_t instance, const struct lisp_prefix *eid, bool present,
			 struct lisp_error *err);
};

extern struct env {
	struct loop loop;
	struct net net;
	struct dataplane dataplane;
	struct overlay overlay;

	/* Each list ends with NULL, and is in the order in which its members are asked. */
	const struct role_ops *const *roles;
	const struct mapping_system_ops *const *mapping_systems;
	/* Hands a message to the role that it is for. */
	void (*receive)(const struct datagram *dg);

	const struct config *config;
	struct state *state;
	uint64_t counters[COUNTER_COUNT];
} env;

/* In milliseconds, as are all times that do not name their unit */
static inline uint64_t env_now(void)
{
	return env.loop.micros() / 1000;
}

static inline void env_count(enum counter counter)
{
	env.counters[counter]++;
}

void timer_stop(struct timer *timer);
void timer_start(struct timer *timer, uint64_t delay);
/* To gather a burst of changes: a timer that is running keeps its time. */
void timer_ensure(struct timer *timer, uint64_t delay);

/* Unpredictable */
uint64_t random_u64(void);
struct json_object *counters_json(const uint64_t counters[COUNTER_COUNT]);

#endif
