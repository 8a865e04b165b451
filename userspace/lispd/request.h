/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A Map-Request being answered, by the ETR or the Map-Server: one Map-Reply at most */
#ifndef LISPD_REQUEST_H
#define LISPD_REQUEST_H

#include "lib/wire/wire.h"
#include "lispd/class.h"
#include "lispd/env.h"

#define REQUEST_REPLY_MAX	16384
#define REQUEST_FORWARDS_MAX	8	/* ETRs that one request is passed to */

struct request {
	struct env *env;
	const struct datagram *dg;
	const struct wire_ecm *ecm;	/* NULL if it came bare */
	const struct wire_message *msg;

	const struct lisp_addr *itr;	/* the ITR-RLOC that gets the reply */
	const struct ptable *others;	/* prefixes of another role, not to be hidden */
	const struct ptable *routed;	/* nor are those that the ALT leads elsewhere */
	uint32_t instance;		/* of the last record in the reply */
	bool to_eid;			/* the address that was asked is no RLOC */
	size_t credit;			/* bytes that it has paid for and we have not sent */
	unsigned int n_forwards;
	struct lisp_addr forwards[REQUEST_FORWARDS_MAX];
	struct wire_writer reply;
	uint8_t buf[REQUEST_REPLY_MAX];
};

enum describe_result {
	DESCRIBE_DONE,		/* the record is filled in */
	DESCRIBE_SKIP,		/* this prefix maps as the one around it does */
	DESCRIBE_UNKNOWN,	/* it maps otherwise, and is not ours to tell */
};

/* It fills in the record of a class even if that is unknown. */
typedef enum describe_result describe_fn(struct place at, struct wire_record *rec, void *arg);

/* False if the request is to be dropped, which has been counted. */
bool request_open(struct request *req, struct env *env, const struct datagram *dg,
		  const struct wire_ecm *ecm, const struct wire_message *msg);
/* Sends the reply, if it has a record. */
void request_close(struct request *req);

/* One for each question. False if the requester is over its rate, which has been counted. */
bool request_take_token(struct request *req);
/* The same for each message of @len bytes that the request leads to */
bool request_may_send(struct request *req, const struct lisp_addr *to, size_t len);

/* The widest prefix around the question's address that hides nothing of @table or the others */
struct lisp_prefix request_hole(const struct request *req, const struct wire_eid *question,
				const struct ptable *table);

/* False if the reply is full */
bool request_add(struct request *req, const struct wire_record *rec);

/*
 * Answers @question with @node and the more-specific prefixes within it (RFC
 * 9301 5.5). If those are too many or unknown, the answer for an address is the
 * widest part of @node that has none of them. A question for a whole prefix has
 * no such answer: that returns false, to be asked again for its first address.
 * Classes come with their prefix, or else the answer is for the asker's class alone.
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
