// SPDX-License-Identifier: GPL-2.0-or-later
#include <linux/filter.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <stdlib.h>

#include "lib/events.h"
#include "lib/genl_msg.h"
#include "lib/nlsock.h"

/* A miss costs a request, a reply and a mapping, and a refresh waits for those before it. */
#define MISS_BUDGET	16

struct lisp_events {
	struct lisp_nlsock nl;
	int family;
};

struct reader {
	int family;
	void (*fn)(const struct lisp_event *event, void *arg);
	void *arg;
};

/* In the order of the LISP_EVENTS_* bits */
static const char *const group_names[] = {
	LISP_MCGRP_RESOLVE, LISP_MCGRP_CACHE, LISP_MCGRP_CONFIG, LISP_MCGRP_USAGE
};

/* Misses share their group. What a filter refuses takes no room in the socket's queue. */
static int filter_misses(struct lisp_events *events, bool wanted, struct lisp_error *err)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(events->family), 1, 0),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, NLMSG_HDRLEN + offsetof(struct genlmsghdr, cmd)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, LISP_CMD_MISS_NTF, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, wanted ? UINT32_MAX : 0),
		BPF_STMT(BPF_RET | BPF_K, wanted ? 0 : UINT32_MAX),
	};
	struct sock_fprog prog = { ARRAY_SIZE(code), code };

	if (setsockopt(lisp_events_fd(events), SOL_SOCKET, SO_ATTACH_FILTER, &prog, sizeof(prog)))
		return lisp_fail_errno(err, "cannot filter events");
	return 0;
}

static int subscribe(struct lisp_events *events, unsigned int groups, struct lisp_error *err)
{
	struct nl_sock *sock = events->nl.sock;
	bool misses = groups & LISP_EVENTS_MISS;
	int ids[ARRAY_SIZE(group_names)];
	int ret = 0;

	/* Look everything up first: once joined, events would mix with the answers. */
	events->family = genl_ctrl_resolve(sock, LISP_FAMILY_NAME);
	if (events->family < 0)
		return lisp_fail_no_module(err);
	for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
		ids[i] = genl_ctrl_resolve_grp(sock, LISP_FAMILY_NAME, group_names[i]);
		if (ids[i] < 0)
			return lisp_fail_no_module(err);
	}

	if (groups == LISP_EVENTS_MISS)
		events->nl.budget = MISS_BUDGET;
	if (misses != !!(groups & LISP_EVENTS_RESOLVE)) {
		ret = filter_misses(events, misses, err);
		groups |= LISP_EVENTS_RESOLVE;
	}
	/* The controller's group, which has its ID, announces an unloaded module. */
	ret = ret ?: lisp_nlsock_join(&events->nl, GENL_ID_CTRL, err);
	for (size_t i = 0; !ret && i < ARRAY_SIZE(ids); i++)
		if (groups & BIT(i))
			ret = lisp_nlsock_join(&events->nl, ids[i], err);
	if (!ret && nl_socket_set_nonblocking(sock))
		ret = lisp_fail_errno(err, "cannot make the event socket non-blocking");
	return ret;
}

int lisp_events_open(struct lisp_events **eventsp, unsigned int groups, struct lisp_error *err)
{
	struct lisp_events *events = malloc(sizeof(*events));
	int ret;

	if (!events)
		return lisp_fail(err, ENOMEM, "out of memory");

	ret = lisp_nlsock_open(&events->nl, NETLINK_GENERIC, err);
	if (!ret)
		ret = subscribe(events, groups, err);
	if (ret) {
		lisp_events_close(events);
		return ret;
	}
	*eventsp = events;
	return 0;
}

void lisp_events_close(struct lisp_events *events)
{
	if (events)
		lisp_nlsock_close(&events->nl);
	free(events);
}

int lisp_events_fd(const struct lisp_events *events)
{
	return nl_socket_get_fd(events->nl.sock);
}

static bool family_went(struct nlmsghdr *hdr, int family)
{
	struct nlattr *id;

	if (hdr->nlmsg_type != GENL_ID_CTRL || genlmsg_hdr(hdr)->cmd != CTRL_CMD_DELFAMILY)
		return false;
	id = nlmsg_find_attr(hdr, GENL_HDRLEN, CTRL_ATTR_FAMILY_ID);
	return id && nla_get_u16(id) == family;
}

static int on_message(struct nlmsghdr *hdr, void *arg)
{
	struct reader *reader = arg;
	struct lisp_event event;
	int ret;

	if (hdr->nlmsg_type != reader->family)
		return family_went(hdr, reader->family) ? -LISP_ENOMODULE : 0;

	ret = lisp_msg_parse_event(hdr, &event);
	if (ret)
		return ret == -ENOMSG ? 0 : ret;
	reader->fn(&event, reader->arg);
	lisp_mapping_release(&event.map);
	return 0;
}

int lisp_events_read(struct lisp_events *events,
		     void (*fn)(const struct lisp_event *event, void *arg), void *arg,
		     struct lisp_error *err)
{
	struct reader reader = { events->family, fn, arg };
	int ret = lisp_nlsock_read(&events->nl, on_message, &reader, err);

	if (ret == -LISP_ENOMODULE)
		return lisp_fail(err, LISP_ENOMODULE, "the lisp module was unloaded");
	return ret;
}
