/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The checks. Each adds what it finds to the report, and changes nothing. */
#ifndef LISPCTL_DOCTOR_CHECKS_H
#define LISPCTL_DOCTOR_CHECKS_H

#include "lispctl/doctor/subject.h"

/* inner.c: between the site and the device */
void check_database(struct subject *s);
void check_forwarding(struct subject *s);
void check_routes(struct subject *s);
/* With "add" or "replace". @table may be 0, for the usual one. */
void suggest_route(struct subject *s, const char *verb, const struct lisp_prefix *prefix,
		   uint32_t table);

/* outer.c: between the device and other routers */
void check_own_rlocs(struct subject *s);
void check_peers(struct subject *s);
/* Finds the @rloc that the packet goes to, and its @route. If a fault prevents it, reports that. */
bool check_locators(struct subject *s, enum lisp_table_id id, const struct lisp_question *question,
		    enum severity severity, struct lisp_addr *rloc, struct route *route);
/* For the last finding, about a route to @dst that leads back into the device */
void suggest_underlay(struct subject *s, const struct lisp_addr *dst);

/* rp_filter.c */
void check_rp_filter(struct subject *s);
/* Whether packets from a host outside LISP could come in through a proxy ITR */
void check_rp_filter_for(struct subject *s, const struct lisp_addr *source);

/* mtu.c */
void check_mtu(struct subject *s);
/* False if the RLOC does not answer a ping */
bool check_path_mtu(struct subject *s, const struct lisp_addr *rloc, const struct route *route);

/* drops.c */
void check_drops(struct subject *s);
/* Of the UDP ports, which devices share */
void check_ports(struct subject *all, size_t count);

/* control.c. With @only, it is about that device alone. */
void check_daemon(struct doctor *doctor, const char *only);
void check_resolution(struct subject *s);
/* What lispd's checks and probes have found about uplinks and RLOCs */
void check_reachability(struct subject *s);
void check_registration(struct subject *s);

enum answer {
	ANSWER_NOT_ASKED,
	ANSWER_BEHIND_NAT,	/* none, and none need have been able to come */
	ANSWER_NONE,
	ANSWER_UNKNOWN,		/* negative: the EID is nobody's */
	ANSWER_UNREGISTERED,	/* negative: it is a site's */
	ANSWER_POSITIVE,
};

/* Asks the device's Map-Resolvers, until one has a mapping.
 * The caller releases @map, which starts zeroed.
 */
enum answer resolve(struct subject *s, const struct lisp_addr *eid, const struct lisp_addr *src,
		    struct lisp_mapping *map);

/* eid.c: follows the doctor's EID through the devices that have most to do with it. */
void check_eid(struct subject *all, size_t count);

#endif
