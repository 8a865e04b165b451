/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One run of lispctl: its options, its connection, and how it ends */
#ifndef LISPCTL_LISPCTL_H
#define LISPCTL_LISPCTL_H

#include <stdio.h>

#include "lib/genl.h"
#include "lib/json.h"
#include "lib/link.h"

/* The exit codes. The manual lists them, and scripts rely on them. */
enum ctl_status {
	CTL_OK,
	CTL_FAILED,
	CTL_USAGE,
	CTL_NOT_FOUND,
	CTL_REFUSED,
	CTL_NO_MODULE,
	CTL_NO_DAEMON,
	CTL_FAULT_FOUND,
};

/* Lines of a batch that add or replace, and wait to go to the kernel together */
struct stores {
	size_t count;
	struct lisp_mapping maps[LISP_BATCH_MAX];
	struct store {
		struct lisp_table table;
		bool replace;
		unsigned long lineno;
	} how[LISP_BATCH_MAX];
};

struct ctl {
	bool json;
	bool pretty;
	struct stores *batch;		/* NULL outside one; it has room for one more */
	struct lisp_error err;		/* why the last command failed */
	size_t printed;			/* items of the JSON list so far */
	struct lisp_genl *genl;		/* after ctl_connect() */
	struct lisp_link *links;	/* the namespace's devices, as last listed */
	size_t n_links;
};

#endif
