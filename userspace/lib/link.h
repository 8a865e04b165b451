/* SPDX-License-Identifier: GPL-2.0-or-later */
/* LISP devices, through rtnetlink. Errors are as in genl.h. */
#ifndef LISP_LIB_LINK_H
#define LISP_LIB_LINK_H

#include <net/if.h>

#include "lib/link_opt.h"

struct lisp_link {
	unsigned int ifindex;
	char name[IF_NAMESIZE];
	bool up;
	uint32_t mtu;
	unsigned int master;		/* its VRF, or 0 */
	struct lisp_link_opts opts;
	bool foreign_underlay;		/* IFLA_LISP_LINK is of another namespace */
};

/* This namespace's devices by ifindex, in an array to free(). Returns their number. */
int lisp_link_list(struct lisp_link **links, struct lisp_error *err);
/* -ENODEV if nothing has this name, -EMEDIUMTYPE if a device of another kind has */
int lisp_link_get(const char *name, struct lisp_link *link, struct lisp_error *err);
/* The device starts down. -LISP_ENOMODULE if the kernel cannot load the module. */
int lisp_link_create(const char *name, const struct lisp_link_opts *opts, struct lisp_error *err);
/* Changes the options that are present in @opts. */
int lisp_link_change(unsigned int ifindex, const struct lisp_link_opts *opts,
		     struct lisp_error *err);
int lisp_link_set_up(unsigned int ifindex, bool up, struct lisp_error *err);

/* Follows LISP devices as they come, change and go. It works as in events.h. */
struct lisp_link_watch;

int lisp_link_watch_open(struct lisp_link_watch **watch, struct lisp_error *err);
void lisp_link_watch_close(struct lisp_link_watch *watch);
int lisp_link_watch_fd(const struct lisp_link_watch *watch);
/* -ENOBUFS if changes were lost: list the devices again. */
int lisp_link_watch_read(struct lisp_link_watch *watch,
			 void (*fn)(const struct lisp_link *link, bool gone, void *arg), void *arg,
			 struct lisp_error *err);

#endif
