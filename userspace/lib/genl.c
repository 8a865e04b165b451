// SPDX-License-Identifier: GPL-2.0-or-later
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <stdlib.h>

#include "lib/genl.h"
#include "lib/genl_msg.h"
#include "lib/nlsock.h"

/* Locators and hops in one batch, where a mapping's other parts count as three */
#define BATCH_ADDRESSES	1024

struct lisp_genl {
	struct lisp_nlsock nl;
	int family;
};

struct dump {
	int (*fn)(const struct lisp_mapping *map, void *arg);
	void *arg;
};

static int resolve(struct lisp_genl *genl, struct lisp_error *err)
{
	int family = genl_ctrl_resolve(genl->nl.sock, LISP_FAMILY_NAME);

	if (family < 0)
		return lisp_fail_no_module(err);
	genl->family = family;
	return 0;
}

int lisp_genl_open(struct lisp_genl **genlp, struct lisp_error *err)
{
	struct lisp_genl *genl = malloc(sizeof(*genl));
	int ret;

	if (!genl)
		return lisp_fail(err, ENOMEM, "out of memory");

	ret = lisp_nlsock_open(&genl->nl, NETLINK_GENERIC, err);
	if (!ret)
		ret = resolve(genl, err);
	if (ret) {
		lisp_genl_close(genl);
		return ret;
	}
	*genlp = genl;
	return 0;
}

void lisp_genl_close(struct lisp_genl *genl)
{
	if (genl)
		lisp_nlsock_close(&genl->nl);
	free(genl);
}

/* Passes on a message if it was built whole, and otherwise frees it. */
static struct nl_msg *keep_if(struct nl_msg *msg, bool whole)
{
	if (whole)
		return msg;
	nlmsg_free(msg);
	return NULL;
}

static struct nl_msg *device_msg(struct lisp_genl *genl, int cmd, int flags, unsigned int ifindex,
				 unsigned int n_addresses)
{
	/* libnl clears the whole buffer, and its default is a page. */
	struct nl_msg *msg = nlmsg_alloc_size(lisp_msg_size(n_addresses));

	return keep_if(msg, msg &&
		       genlmsg_put(msg, 0, 0, genl->family, 0, flags, cmd, LISP_FAMILY_VERSION) &&
		       !nla_put_u32(msg, LISP_A_IFINDEX, ifindex));
}

static struct nl_msg *table_msg(struct lisp_genl *genl, int cmd, int flags, struct lisp_table table,
				unsigned int n_addresses)
{
	struct nl_msg *msg = device_msg(genl, cmd, flags, table.ifindex, n_addresses);

	return keep_if(msg, msg && !nla_put_u32(msg, LISP_A_TABLE, table.id));
}

static bool put_origin(struct nl_msg *msg, int origin)
{
	return origin == LISP_ORIGIN_ANY || !nla_put_u32(msg, LISP_A_ORIGIN, origin);
}

/* Consumes @msg, which is NULL if it could not be built. */
static int request(struct lisp_genl *genl, struct nl_msg *msg, lisp_nlsock_fn *fn, void *arg,
		   struct lisp_error *err)
{
	int ret;

	if (!msg)
		return lisp_fail(err, ENOMEM, "out of memory");

	ret = lisp_nlsock_request(&genl->nl, msg, fn, arg, err);

	/* A bare ENOENT is also the answer to the ID of a module since unloaded. */
	if (ret == -ENOENT && !genl->nl.explained) {
		if (resolve(genl, err)) {
			ret = -LISP_ENOMODULE;
		} else if (nlmsg_hdr(msg)->nlmsg_type != genl->family) {
			nlmsg_hdr(msg)->nlmsg_type = genl->family;
			ret = lisp_nlsock_request(&genl->nl, msg, fn, arg, err);
		}
	}
	nlmsg_free(msg);
	return ret;
}

static int store(struct lisp_genl *genl, int cmd, struct lisp_table table,
		 const struct lisp_mapping *map, struct lisp_error *err)
{
	struct nl_msg *msg = table_msg(genl, cmd, 0, table,
				       map->n_locators + lisp_mapping_count_hops(map));

	msg = keep_if(msg, msg && lisp_msg_put_mapping(msg, map));
	return request(genl, msg, NULL, NULL, err);
}

int lisp_genl_add(struct lisp_genl *genl, struct lisp_table table,
		  const struct lisp_mapping *map, struct lisp_error *err)
{
	return store(genl, LISP_CMD_MAP_ADD, table, map, err);
}

int lisp_genl_replace(struct lisp_genl *genl, struct lisp_table table,
		      const struct lisp_mapping *map, struct lisp_error *err)
{
	return store(genl, LISP_CMD_MAP_REPLACE, table, map, err);
}

static bool put_batch(struct nl_msg *msg, const struct lisp_mapping *maps, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		struct nlattr *nest = nla_nest_start(msg, LISP_A_MAPPING | NLA_F_NESTED);

		if (!nest || !lisp_msg_put_mapping(msg, &maps[i]) || nla_nest_end(msg, nest))
			return false;
	}
	return true;
}

int lisp_genl_store_batch(struct lisp_genl *genl, struct lisp_table table, bool replace,
			  const struct lisp_mapping *maps, size_t count, size_t *stored,
			  struct lisp_error *err)
{
	unsigned int addresses = 0;
	struct nl_msg *msg;
	size_t n;
	int ret;

	for (n = 0; n < count && n < LISP_BATCH_MAX && addresses < BATCH_ADDRESSES; n++)
		addresses += 3 + maps[n].n_locators + lisp_mapping_count_hops(&maps[n]);
	msg = table_msg(genl, replace ? LISP_CMD_MAP_REPLACE : LISP_CMD_MAP_ADD, 0, table,
			addresses);
	genl->nl.cookie = 0;
	ret = request(genl, keep_if(msg, msg && put_batch(msg, maps, n)), NULL, NULL, err);
	*stored = !ret ? n : genl->nl.cookie < n ? genl->nl.cookie : 0;
	return ret;
}

int lisp_genl_del(struct lisp_genl *genl, struct lisp_table table, const struct lisp_key *key,
		  int origin, struct lisp_error *err)
{
	struct nl_msg *msg = table_msg(genl, LISP_CMD_MAP_DEL, 0, table, 0);

	msg = keep_if(msg, msg && lisp_msg_put_key(msg, key) && put_origin(msg, origin));
	return request(genl, msg, NULL, NULL, err);
}

int lisp_genl_flush(struct lisp_genl *genl, struct lisp_table table, int origin,
		    struct lisp_error *err)
{
	struct nl_msg *msg = table_msg(genl, LISP_CMD_MAP_FLUSH, 0, table, 0);

	msg = keep_if(msg, msg && put_origin(msg, origin));
	return request(genl, msg, NULL, NULL, err);
}

int lisp_genl_mark(struct lisp_genl *genl, unsigned int ifindex, const struct lisp_mapping *entry,
		   bool no_older, struct lisp_error *err)
{
	struct lisp_table table = { ifindex, LISP_TABLE_DATABASE };
	struct nl_msg *msg = table_msg(genl, LISP_CMD_MAP_MARK, 0, table, entry->n_locators);
	bool whole = msg && lisp_msg_put_key(msg, &entry->key) &&
		     (!no_older || !nla_put_u16(msg, LISP_A_VERSION, entry->version));

	for (unsigned int i = 0; whole && i < entry->n_locators; i++)
		if (entry->locators[i].down)
			whole = lisp_msg_put_addr(msg, LISP_A_RLOC, &entry->locators[i].addr);
	return request(genl, keep_if(msg, whole), NULL, NULL, err);
}

int lisp_genl_rloc_set(struct lisp_genl *genl, unsigned int ifindex, const struct lisp_addr *rloc,
		       enum lisp_probe_result result, uint32_t rtt, const struct lisp_addr *source,
		       struct lisp_error *err)
{
	struct nl_msg *msg = device_msg(genl, LISP_CMD_RLOC_SET, 0, ifindex, 0);

	msg = keep_if(msg, msg && lisp_msg_put_addr(msg, LISP_A_RLOC, rloc) &&
		      !nla_put_u32(msg, LISP_A_PROBE, result) &&
		      !nla_put_u32(msg, LISP_A_RTT, rtt) &&
		      (!source || lisp_msg_put_addr(msg, LISP_A_SOURCE_RLOC, source)));
	return request(genl, msg, NULL, NULL, err);
}

static int on_mapping(struct nlmsghdr *hdr, void *map)
{
	lisp_mapping_release(map);
	return lisp_msg_parse_mapping(hdr, map);
}

int lisp_genl_get(struct lisp_genl *genl, struct lisp_table table, const struct lisp_key *key,
		  bool exact, struct lisp_mapping *map, struct lisp_error *err)
{
	struct nl_msg *msg = table_msg(genl, LISP_CMD_MAP_GET, 0, table, 0);
	struct lisp_mapping found = {};
	int ret;

	msg = keep_if(msg, msg && lisp_msg_put_key(msg, key) &&
		      (!exact || !nla_put_flag(msg, LISP_A_EXACT)));
	ret = request(genl, msg, on_mapping, &found, err);
	if (ret)
		lisp_mapping_release(&found);
	else
		*map = found;
	return ret;
}

static int on_choice(struct nlmsghdr *hdr, void *choice)
{
	return lisp_msg_parse_choice(hdr, choice);
}

int lisp_genl_select(struct lisp_genl *genl, struct lisp_table table,
		     const struct lisp_question *question, struct lisp_choice *choice,
		     struct lisp_error *err)
{
	const struct lisp_mapping *map = question->map;
	struct nl_msg *msg = device_msg(genl, LISP_CMD_SELECT, 0, table.ifindex,
					2 + map->n_locators + lisp_mapping_count_hops(map));
	bool whole = msg && lisp_msg_put_addr(msg, LISP_A_PACKET_DST, &question->dst) &&
		     (!question->src.family ||
		      lisp_msg_put_addr(msg, LISP_A_PACKET_SRC, &question->src));

	if (question->stored)
		whole = whole && !nla_put_u32(msg, LISP_A_TABLE, table.id) &&
			lisp_msg_put_key(msg, &map->key);
	else
		whole = whole && put_batch(msg, map, 1);
	return request(genl, keep_if(msg, whole), on_choice, choice, err);
}

static int on_stats(struct nlmsghdr *hdr, void *stats)
{
	return lisp_msg_parse_stats(hdr, stats);
}

int lisp_genl_stats(struct lisp_genl *genl, unsigned int ifindex, struct lisp_stats *stats,
		    struct lisp_error *err)
{
	*stats = (struct lisp_stats){};
	return request(genl, device_msg(genl, LISP_CMD_STATS_GET, 0, ifindex, 0), on_stats, stats,
		       err);
}

static int on_dumped(struct nlmsghdr *hdr, void *arg)
{
	struct dump *dump = arg;
	struct lisp_mapping map;
	int ret;

	ret = lisp_msg_parse_mapping(hdr, &map);
	if (ret)
		return ret == -ENOMSG ? 0 : ret;
	ret = dump->fn(&map, dump->arg);
	lisp_mapping_release(&map);
	return ret < 0 ? ret : 0;
}

int lisp_genl_dump(struct lisp_genl *genl, struct lisp_table table,
		   int (*fn)(const struct lisp_mapping *map, void *arg), void *arg,
		   struct lisp_error *err)
{
	struct dump dump = { fn, arg };

	return request(genl, table_msg(genl, LISP_CMD_MAP_GET, NLM_F_DUMP, table, 0), on_dumped,
		       &dump, err);
}
