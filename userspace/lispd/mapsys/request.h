/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A Map-Request being answered, by the ETR or the Map-Server: one Map-Reply at most */
#ifndef LISPD_MAPSYS_REQUEST_H
#define LISPD_MAPSYS_REQUEST_H

#include "lispd/mapsys/message.h"

#define REQUEST_REPLY_MAX	16384
#define REQUEST_FORWARDS_MAX	8	/* ETRs that one request is passed to */
#define REQUEST_TABLES_MAX	8	/* roles and mapping systems that have prefixes */

struct request {
	const struct datagram *dg;
	const struct wire_ecm *ecm;	/* NULL if it came bare */
	const struct wire_message *msg;

	const struct lisp_addr *itr;	/* the ITR-RLOC that gets the reply */
	/* What an answer to the question at hand must not hide. Some may be NULL. */
	const struct ptable *tables[REQUEST_TABLES_MAX];
	unsigned int n_tables;
	bool charged;			/* that question has its token */
	uint32_t instance;		/* of the last record in the reply */
	bool to_eid;			/* the address that was asked is no RLOC */
	unsigned int leave_by;		/* for the reply, as in struct datagram */
	size_t credit;			/* bytes that it has paid for and we have not sent */
	unsigned int n_forwards;
	struct lisp_addr forwards[REQUEST_FORWARDS_MAX];
	struct message reply;
};

/* For requesters who ask for themselves, and for those whom others name as the ITR */
extern struct reply_limits {
	struct peer_buckets answers;
	struct peer_buckets excess;	/* by network: see request_may_send() */
} requesters, third_parties;

enum describe_result {
	DESCRIBE_DONE,		/* the record is filled in */
	DESCRIBE_SKIP,		/* this prefix maps as the one around it does */
	DESCRIBE_UNKNOWN,	/* it maps otherwise, and is not ours to tell */
};

/* It fills in the record of a Source/Dest entry even if that is unknown. */
typedef enum describe_result describe_fn(const struct pnode *at, struct wire_record *rec,
					 void *arg);

/* False if the request is to be dropped, which has been counted. */
bool request_open(struct request *req, const struct datagram *dg,
		  const struct wire_ecm *ecm, const struct wire_message *msg);
/* Sends the reply, if it has a record. */
void request_close(struct request *req);

/* One for each question. False if the requester is over its rate, which has been counted. */
bool request_take_token(struct request *req);
/* The same for each message of @len bytes that the request leads to */
bool request_may_send(struct request *req, const struct lisp_addr *to, size_t len);

/* False if the reply is full */
bool request_add(struct request *req, const struct wire_record *rec);
/* RFC 9301 8.4: for the widest prefix around the question's address that has nothing else in it */
struct lisp_prefix request_add_negative(struct request *req, const struct wire_eid *question,
					enum lisp_action action, uint32_t ttl);

/*
 * Answers @question with @node and the more-specific prefixes within it (RFC
 * 9301 5.5). If those are too many or unknown, the answer for an address is the
 * widest part of @node that has none of them. A question for a whole prefix has
 * no such answer: that returns false, to be asked again for its first address.
 * Source/Dest entries come with their prefix, or else the answer is for the asker's alone.
 */
bool request_answer(struct request *req, const struct wire_eid *question,
		    const struct ptable *table, const struct pnode *node, describe_fn *describe,
		    void *arg);

/* False if the request has been passed on to @to already, or to too many */
bool request_may_forward(struct request *req, const struct lisp_addr *to);
/* Passes the request on to an ETR, unchanged, in an ECM (RFC 9301 8.3). */
void request_forward(struct request *req, const struct wire_eid *question,
		     const struct lisp_addr *etr);

#endif
