// SPDX-License-Identifier: GPL-2.0-or-later
#include <net/if.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <string.h>

#include "lib/genl.h"
#include "lib/link.h"
#include "lib/nlsock.h"

/* How often to start a list again when devices come and go during it */
#define LIST_ATTEMPTS	10

/* ALTIFNAMSIZ, whose header clashes with net/if.h */
#define ALT_NAMESIZE	128

struct link_list {
	struct lisp_link *links;
	size_t count;
};

struct lisp_link_watch {
	struct lisp_nlsock nl;
	void (*fn)(const struct lisp_link *link, bool gone, void *arg);
	void *arg;
};

static const struct nla_policy link_policy[IFLA_MAX + 1] = {
	[IFLA_IFNAME]	= { .type = NLA_STRING },
	[IFLA_MTU]	= { .type = NLA_U32 },
	[IFLA_MASTER]	= { .type = NLA_U32 },
};

static void parse_opts(struct nlattr *data, struct lisp_link_opts *opts)
{
	for (const struct lisp_opt *opt = lisp_opts; opt->name; opt++) {
		struct nlattr *attr = nla_find(nla_data(data), nla_len(data), opt->attr);
		uint32_t value;

		if (attr && lisp_opt_decode(opt, nla_data(attr), nla_len(attr), &value))
			lisp_link_opts_set(opts, opt->attr, value);
	}
}

/* False if the message is not about a LISP device */
static bool parse_link(struct nlmsghdr *hdr, struct lisp_link *link)
{
	struct nlattr *tb[IFLA_MAX + 1], *info[IFLA_INFO_MAX + 1];
	struct ifinfomsg *ifi = nlmsg_data(hdr);

	if (nlmsg_parse(hdr, sizeof(*ifi), tb, IFLA_MAX, link_policy) ||
	    ifi->ifi_family != AF_UNSPEC || !tb[IFLA_IFNAME] || !tb[IFLA_LINKINFO] ||
	    nla_parse_nested(info, IFLA_INFO_MAX, tb[IFLA_LINKINFO], NULL) ||
	    !info[IFLA_INFO_KIND] || nla_strcmp(info[IFLA_INFO_KIND], LISP_LINK_KIND))
		return false;

	*link = (struct lisp_link){
		.ifindex	  = ifi->ifi_index,
		.up		  = ifi->ifi_flags & IFF_UP,
		.mtu		  = tb[IFLA_MTU] ? nla_get_u32(tb[IFLA_MTU]) : 0,
		.master		  = tb[IFLA_MASTER] ? nla_get_u32(tb[IFLA_MASTER]) : 0,
		.foreign_underlay = tb[IFLA_LINK_NETNSID],
	};
	nla_strlcpy(link->name, tb[IFLA_IFNAME], sizeof(link->name));
	if (info[IFLA_INFO_DATA])
		parse_opts(info[IFLA_INFO_DATA], &link->opts);
	return true;
}

static bool put_link_info(struct nl_msg *msg, const struct lisp_link_opts *opts)
{
	struct nlattr *info = nla_nest_start(msg, IFLA_LINKINFO);
	struct nlattr *data = NULL;

	if (!info || nla_put_string(msg, IFLA_INFO_KIND, LISP_LINK_KIND))
		return false;

	for (const struct lisp_opt *opt = lisp_opts; opt->name; opt++) {
		uint8_t payload[4];
		size_t size;

		if (!opts->present[opt->attr])
			continue;
		if (!data)
			data = nla_nest_start(msg, IFLA_INFO_DATA);
		size = lisp_opt_encode(opt, opts->value[opt->attr], payload);
		if (!data || nla_put(msg, opt->attr, size, payload))
			return false;
	}
	return (!data || !nla_nest_end(msg, data)) && !nla_nest_end(msg, info);
}

struct link_request {
	int type;
	int flags;
	struct ifinfomsg ifi;
	const char *name;
	const struct lisp_link_opts *opts;	/* if set, the request names our kind */
	lisp_nlsock_fn *fn;
	void *arg;
};

/* Requests are rare, so each has a socket of its own. */
static int request(struct link_request *req, struct lisp_error *err)
{
	int name_attr = req->name && strlen(req->name) >= IF_NAMESIZE ? IFLA_ALT_IFNAME :
									IFLA_IFNAME;
	struct nl_msg *msg = nlmsg_alloc_simple(req->type, req->flags);
	struct lisp_nlsock nl;
	int ret;

	if (!msg || nlmsg_append(msg, &req->ifi, sizeof(req->ifi), NLMSG_ALIGNTO) ||
	    (req->name && nla_put_string(msg, name_attr, req->name)) ||
	    (req->opts && !put_link_info(msg, req->opts))) {
		ret = lisp_fail(err, ENOMEM, "out of memory");
		goto out;
	}

	ret = lisp_nlsock_open(&nl, NETLINK_ROUTE, err);
	if (ret)
		goto out;
	ret = lisp_nlsock_request(&nl, msg, req->fn, req->arg, err);
	lisp_nlsock_close(&nl);
out:
	nlmsg_free(msg);
	return ret;
}

static int on_listed(struct nlmsghdr *hdr, void *arg)
{
	struct link_list *list = arg;
	struct lisp_link link, *grown;

	if (!parse_link(hdr, &link))
		return 0;

	grown = reallocarray(list->links, list->count + 1, sizeof(link));
	if (!grown)
		return -ENOMEM;
	grown[list->count++] = link;
	list->links = grown;
	return 0;
}

static int link_cmp(const void *left, const void *right)
{
	const struct lisp_link *a = left, *b = right;

	return (a->ifindex > b->ifindex) - (a->ifindex < b->ifindex);
}

int lisp_link_list(struct lisp_link **links, struct lisp_error *err)
{
	struct link_list list = {};
	struct link_request req = {
		.type = RTM_GETLINK, .flags = NLM_F_DUMP,
		.opts = &(struct lisp_link_opts){},
		.fn = on_listed, .arg = &list,
	};
	int ret = 1;

	for (int i = 0; ret > 0 && i < LIST_ATTEMPTS; i++) {
		list.count = 0;
		ret = request(&req, err);
	}
	if (ret > 0)
		ret = lisp_fail(err, EAGAIN, "devices come and go too fast to be listed");
	if (ret) {
		free(list.links);
		return ret;
	}

	if (list.count)
		qsort(list.links, list.count, sizeof(*list.links), link_cmp);
	*links = list.links;
	return list.count;
}

static int on_link(struct nlmsghdr *hdr, void *link)
{
	return parse_link(hdr, link) ? 0 : -EMEDIUMTYPE;
}

int lisp_link_get(const char *name, struct lisp_link *link, struct lisp_error *err)
{
	struct link_request req = { .type = RTM_GETLINK, .name = name, .fn = on_link, .arg = link };
	int ret = *name && strlen(name) < ALT_NAMESIZE ? request(&req, err) : -ENODEV;

	if (ret == -ENODEV)
		return lisp_fail(err, ENODEV, "there is no device \"%.64s\"", name);
	if (ret == -EMEDIUMTYPE)
		return lisp_fail(err, EMEDIUMTYPE, "%s is not a LISP device", name);
	return ret;
}

int lisp_link_create(const char *name, const struct lisp_link_opts *opts, struct lisp_error *err)
{
	struct link_request req = {
		.type = RTM_NEWLINK, .flags = NLM_F_CREATE | NLM_F_EXCL,
		.name = name, .opts = opts ? opts : &(struct lisp_link_opts){},
	};
	int ret;

	if (!*name || strlen(name) >= IF_NAMESIZE)
		return lisp_fail(err, EINVAL, "device name \"%.64s\" must have 1 to %d bytes",
				 name, IF_NAMESIZE - 1);

	ret = request(&req, err);
	return ret == -EOPNOTSUPP ? lisp_fail_no_module(err) : ret;
}

int lisp_link_change(unsigned int ifindex, const struct lisp_link_opts *opts,
		     struct lisp_error *err)
{
	struct link_request req = { .type = RTM_NEWLINK, .ifi.ifi_index = ifindex, .opts = opts };

	return request(&req, err);
}

int lisp_link_set_up(unsigned int ifindex, bool up, struct lisp_error *err)
{
	struct link_request req = {
		.type = RTM_NEWLINK,
		.ifi = { .ifi_index = ifindex, .ifi_flags = up ? IFF_UP : 0, .ifi_change = IFF_UP },
	};

	return request(&req, err);
}

int lisp_link_watch_open(struct lisp_link_watch **watchp, struct lisp_error *err)
{
	struct lisp_link_watch *watch = malloc(sizeof(*watch));
	int ret;

	if (!watch)
		return lisp_fail(err, ENOMEM, "out of memory");

	ret = lisp_nlsock_open(&watch->nl, NETLINK_ROUTE, err);
	if (!ret)
		ret = lisp_nlsock_join(&watch->nl, RTNLGRP_LINK, err);
	if (ret) {
		lisp_link_watch_close(watch);
		return ret;
	}
	*watchp = watch;
	return 0;
}

void lisp_link_watch_close(struct lisp_link_watch *watch)
{
	if (watch)
		lisp_nlsock_close(&watch->nl);
	free(watch);
}

int lisp_link_watch_fd(const struct lisp_link_watch *watch)
{
	return nl_socket_get_fd(watch->nl.sock);
}

static int on_change(struct nlmsghdr *hdr, void *arg)
{
	struct lisp_link_watch *watch = arg;
	bool gone = hdr->nlmsg_type == RTM_DELLINK;
	struct lisp_link link;

	if ((gone || hdr->nlmsg_type == RTM_NEWLINK) && parse_link(hdr, &link))
		watch->fn(&link, gone, watch->arg);
	return 0;
}

int lisp_link_watch_read(struct lisp_link_watch *watch,
			 void (*fn)(const struct lisp_link *link, bool gone, void *arg), void *arg,
			 struct lisp_error *err)
{
	int ret;

	watch->fn = fn;
	watch->arg = arg;
	ret = lisp_nlsock_read(&watch->nl, on_change, watch, err);

	/* Some other kind of device has more to say than fits the buffer. */
	return ret == -EMSGSIZE ? 0 : ret;
}
