/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Client of the Generic Netlink family "lisp". linux/lisp.h says what each
 * request does. A failure returns the kernel's errno, with the text of its
 * extended ack in @err. Worth telling apart:
 *
 *   LISP_ENOMODULE  the module is not loaded
 *   ENODEV          no such LISP device
 *   ENOENT          no such mapping
 *   EEXIST          the key is taken
 *
 * A handle keeps working when the module is unloaded and loaded again.
 */
#ifndef LISP_LIB_GENL_H
#define LISP_LIB_GENL_H

#include <errno.h>

#include "lib/mapping.h"

#define LISP_ENOMODULE		EPROTONOSUPPORT

/* Where the origin is an int, it is this or an enum lisp_origin. */
#define LISP_ORIGIN_ANY		(-1)

struct lisp_genl;

/* One table of one device */
struct lisp_table {
	unsigned int ifindex;
	enum lisp_table_id id;
};

struct lisp_stats {
	/* Indexed by LISP_A_STATS_*; an older module leaves some out. */
	uint64_t value[__LISP_A_STATS_MAX];
	bool present[__LISP_A_STATS_MAX];
};

/* A packet, and what to take for the map-cache's answer */
struct lisp_question {
	struct lisp_addr dst;
	struct lisp_addr src;		/* may be none */
	const struct lisp_mapping *map;
	bool stored;			/* @map is the one in the table, and not only supposed */
};

/* Where the module would send it */
struct lisp_choice {
	enum lisp_verdict verdict;
	enum lisp_table_id table;	/* whose locators it used */
	struct lisp_addr rloc;		/* the next hop, or none */
	enum lisp_reason down;		/* unless a locator that is up was left */
	unsigned int cause;		/* of a drop: a LISP_A_STATS_* */
};

/* "tx_packets" for LISP_A_STATS_TX_PACKETS; NULL for what is no counter */
const char *lisp_stats_name(unsigned int attr);

static inline int lisp_fail_no_module(struct lisp_error *err)
{
	return lisp_fail(err, LISP_ENOMODULE, "the lisp module is not loaded");
}

int lisp_genl_open(struct lisp_genl **genl, struct lisp_error *err);
void lisp_genl_close(struct lisp_genl *genl);

int lisp_genl_add(struct lisp_genl *genl, struct lisp_table table,
		  const struct lisp_mapping *map, struct lisp_error *err);
int lisp_genl_replace(struct lisp_genl *genl, struct lisp_table table,
		      const struct lisp_mapping *map, struct lisp_error *err);
/*
 * Adds or replaces some of @count mappings in order, as many as one message holds. Sets
 * @stored to their number; after a failure, the next is the one that was refused.
 */
int lisp_genl_store_batch(struct lisp_genl *genl, struct lisp_table table, bool replace,
			  const struct lisp_mapping *maps, size_t count, size_t *stored,
			  struct lisp_error *err);
int lisp_genl_del(struct lisp_genl *genl, struct lisp_table table, const struct lisp_key *key,
		  int origin, struct lisp_error *err);
int lisp_genl_flush(struct lisp_genl *genl, struct lisp_table table, int origin,
		    struct lisp_error *err);
/*
 * Marks the locators of a database entry that have "down" set in @entry, and
 * unmarks the others. With @no_older, packets for versions before @entry's are
 * dropped at once.
 */
int lisp_genl_mark(struct lisp_genl *genl, unsigned int ifindex, const struct lisp_mapping *entry,
		   bool no_older, struct lisp_error *err);
/* @rtt is in microseconds, or 0. @source may be NULL. -ENOENT if no mapping has the RLOC. */
int lisp_genl_rloc_set(struct lisp_genl *genl, unsigned int ifindex, const struct lisp_addr *rloc,
		       enum lisp_probe_result result, uint32_t rtt, const struct lisp_addr *source,
		       struct lisp_error *err);
/* On success, the caller releases @map. */
int lisp_genl_get(struct lisp_genl *genl, struct lisp_table table, const struct lisp_key *key,
		  bool exact, struct lisp_mapping *map, struct lisp_error *err);
/* -EOPNOTSUPP from the module of the first release */
int lisp_genl_select(struct lisp_genl *genl, struct lisp_table table,
		     const struct lisp_question *question, struct lisp_choice *choice,
		     struct lisp_error *err);
int lisp_genl_stats(struct lisp_genl *genl, unsigned int ifindex, struct lisp_stats *stats,
		    struct lisp_error *err);

/*
 * Calls @fn for each mapping that this code can read, which lasts for that call. @fn must not use
 * @genl; if it returns a negative errno, it is not called again and that is the
 * result. Otherwise the result is 0, or 1 if the table changed meanwhile.
 */
int lisp_genl_dump(struct lisp_genl *genl, struct lisp_table table,
		   int (*fn)(const struct lisp_mapping *map, void *arg), void *arg,
		   struct lisp_error *err);

#endif
