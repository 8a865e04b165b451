/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The one fake of lispd's environment, for the unit tests and the fuzzers: a clock that
 * moves when told, and a network and a kernel that record what is done to them. They also
 * hold the roles to the rules: all that is sent can be decoded and goes to a possible
 * address, and all that is installed is fit for the map-cache.
 */
#ifndef LISP_TESTS_LISPD_FAKE_ENV_H
#define LISP_TESTS_LISPD_FAKE_ENV_H

#include "lispd/mapsys/alt/alt.h"
#include "lispd/roles/etr/etr.h"
#include "lispd/roles/itr/itr.h"

/* The wall clock starts at 2030-01-01T00:00:00Z. */
#define FAKE_WALL	INT64_C(1893456000000)
#define FAKE_NONCES	4

/* This host's addresses are these two and 192.0.2.11. */
#define HERE4		"192.0.2.1"
#define HERE6		"2001:db8::1"

struct sent {
	uint64_t time;			/* since the start */
	char to[LISP_ADDR_STRLEN];
	struct datagram dg;
	struct wire_ecm ecm;		/* zeroed if it went bare */
	struct wire_message msg;
};

/* Text that is gathered, and handed out once */
struct journal {
	FILE *stream;
	char *text, *taken;
	size_t size;
};

struct fake {
	struct xtr *xtr;		/* of the first device */

	/* Tests may set these. Addresses and prefixes are patterns for fnmatch(). */
	const char *no_route;		/* addresses to which nothing can be sent */
	const char *refused;		/* keys that the kernel refuses ... */
	int refusal;			/* ... with this errno */
	size_t cache_limit;		/* of the map-cache, in prefixes; 0 for none */
	const char *sender;		/* of what is received, from port 4342 */
	const char *link_down;		/* addresses of ours whose interface is down */
	const char *address_gone;	/* those that we no longer have */
	enum net_way way;		/* to every EID prefix */
	bool rloc_unused;		/* no mapping has the RLOC of a verdict */
	bool missing;			/* the kernel finds no mapping, whatever was installed */
	bool slow_disk;			/* a job waits for env.loop.finish_job() */
	const char *answers_checks;	/* servers that do, when the clock next moves ... */
	const char *dead_uplink;	/* ... unless the check comes from one of these */
	int64_t clock_step;		/* of the wall clock */
	const char *refused_origin;	/* prefixes that cannot be originated on the ALT */
	int alt_error;			/* of sending into the ALT */

	struct sent **sent;
	size_t n_sent;
	unsigned int checks;		/* of servers; they are not among @sent */
	uint64_t nonces[FAKE_NONCES];	/* of the requests that were sent, the latest first */
	struct job *job;		/* that is waiting */
	unsigned int alt_sent, given_back;
	uint8_t alt_ecm[ALT_HEADROOM + ALT_PACKET_MAX];	/* the last packet, as an ECM */
	size_t alt_len;
	uint8_t packet[64];		/* the start of the last that was given back */
	size_t packet_len;
};

extern struct fake fake;
/* "EID SECONDS WORD..." and "del EID"; "RLOC up RTT", "mark EID RLOC..."; "+EID -EID"; the log */
extern struct journal cache_journal, verdict_journal, origin_journal, log_journal;

/* Each test program has its own. It does not return. */
void fake_fail(const char *file, int line, const char *condition);

/* Sets the clock back, and gives every device of @config its xTR and its database. */
void fake_env_start(const struct config *config, const char *state_dir);
/* As a reload does, but for the database */
void fake_env_configure(const struct config *config);
void fake_fill_database(struct xtr *xtr);
/* Returns false if a timer is left, which would fire into freed memory. */
bool fake_env_stop(void);

void fake_advance(uint64_t ms);
uint64_t fake_elapsed(void);
/* A datagram from port 4342 of @from */
void fake_deliver(const struct lisp_addr *from, const uint8_t *data, size_t len);
/* The kernel drops a mapping of the first device, and has yet to report that. */
void fake_evict(const struct lisp_key *key);
/* As host/routes.c does around a dump of the ALT's table */
void fake_alt_sync(struct alt *alt, bool end);

/* The text lasts until the next call for this journal. */
const char *journal_take(struct journal *j);
/* The stream, after @separator if it has text */
FILE *journal_item(struct journal *j, const char *separator);
void print_locator(FILE *out, const struct wire_record *rec, const struct wire_locator *loc);

#endif
