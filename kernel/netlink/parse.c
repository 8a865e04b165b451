// SPDX-License-Identifier: GPL-2.0
/* Reading keys and mappings from Generic Netlink requests */

#include "map/locator.h"
#include "netlink/parse.h"

/* Evaluates to -EINVAL. */
#define refuse(extack, attr, text) ({			\
	NL_SET_ERR_MSG_ATTR(extack, attr, text);	\
	-EINVAL;					\
})

static struct lisp_bits lisp_addr_bits(const struct lisp_addr *addr)
{
	return lisp_bits_from_v6(&addr->v6);
}

/* @len is NULL where only an address will do. */
static int lisp_parse_address(struct lisp_addr *addr, u8 *len, const struct nlattr *nest,
			      struct netlink_ext_ack *extack)
{
	struct nlattr *tb[LISP_A_ADDR_MAX + 1];
	int err;

	err = nla_parse_nested(tb, LISP_A_ADDR_MAX, nest, NULL, extack);
	if (err)
		return err;
	if (!tb[LISP_A_ADDR_IP4] == !tb[LISP_A_ADDR_IP6])
		return refuse(extack, nest, "Give either an IPv4 or an IPv6 address");

	*addr = (struct lisp_addr){ .family = tb[LISP_A_ADDR_IP4] ? AF_INET : AF_INET6 };
	if (addr->family == AF_INET)
		addr->v4 = nla_get_in_addr(tb[LISP_A_ADDR_IP4]);
	else
		addr->v6 = nla_get_in6_addr(tb[LISP_A_ADDR_IP6]);

	if (!len && tb[LISP_A_ADDR_PREFIX_LEN])
		return refuse(extack, nest, "An RLOC is no prefix");
	if (tb[LISP_A_ADDR_PORT]) {
		addr->port = nla_get_be16(tb[LISP_A_ADDR_PORT]);
		if (len || !addr->port)
			return refuse(extack, nest, "Only an RLOC has a port, and that is not 0");
	}
	if (!len)
		return 0;

	*len = tb[LISP_A_ADDR_PREFIX_LEN] ? nla_get_u8(tb[LISP_A_ADDR_PREFIX_LEN]) :
					    lisp_family_bits(addr->family);
	if (*len > lisp_family_bits(addr->family))
		return refuse(extack, nest, "An IPv4 prefix length is at most 32");
	if (lisp_bits_cmp(lisp_addr_bits(addr), lisp_bits_mask(lisp_addr_bits(addr), *len)))
		return refuse(extack, nest, "The prefix has host bits set");
	return 0;
}

static int lisp_parse_pair(struct lisp_key *key, const struct nlattr *dst,
			   const struct nlattr *source, struct netlink_ext_ack *extack)
{
	struct lisp_addr addr;
	int err;

	*key = (struct lisp_key){};
	err = lisp_parse_address(&addr, &key->dst_len, dst, extack);
	if (err)
		return err;
	key->family = addr.family;
	key->dst = lisp_addr_bits(&addr);
	if (!source)
		return 0;

	err = lisp_parse_address(&addr, &key->src_len, source, extack);
	if (err)
		return err;
	if (addr.family != key->family)
		return refuse(extack, source, "The source and the EID differ in family");
	key->src = lisp_addr_bits(&addr);
	return 0;
}

int lisp_parse_key(struct lisp_key *key, const struct lisp_request *req)
{
	if (NL_REQ_ATTR_CHECK(req->extack, req->nest, req->attrs, LISP_A_EID))
		return refuse(req->extack, NULL, "The EID prefix is missing");
	return lisp_parse_pair(key, req->attrs[LISP_A_EID], req->attrs[LISP_A_SOURCE], req->extack);
}

/* A packet's addresses. Its source may be left out. */
int lisp_parse_packet(struct lisp_key *key, const struct lisp_request *req)
{
	const struct nlattr *dst = req->attrs[LISP_A_PACKET_DST];
	const struct nlattr *source = req->attrs[LISP_A_PACKET_SRC];
	int err;

	if (NL_REQ_ATTR_CHECK(req->extack, req->nest, req->attrs, LISP_A_PACKET_DST))
		return refuse(req->extack, NULL, "The packet's destination is missing");
	err = lisp_parse_pair(key, dst, source, req->extack);
	if (err)
		return err;
	if (key->dst_len != lisp_family_bits(key->family))
		return refuse(req->extack, dst, "A packet's destination is no prefix");
	if (source && key->src_len != key->dst_len)
		return refuse(req->extack, source, "A packet's source is no prefix");
	return 0;
}

int lisp_parse_rloc(struct lisp_addr *addr, const struct nlattr *nest,
		    struct netlink_ext_ack *extack)
{
	return lisp_parse_address(addr, NULL, nest, extack);
}

static u8 lisp_get_u8_or(const struct nlattr *attr, u8 absent)
{
	return attr ? nla_get_u8(attr) : absent;
}

/* An address that packets for @key can be sent to: RFC 9301 5.4 */
static int lisp_parse_target(struct lisp_addr *addr, const struct lisp_key *key,
			     const struct nlattr *nest, struct netlink_ext_ack *extack)
{
	int err = lisp_parse_rloc(addr, nest, extack);

	if (err)
		return err;
	if (lisp_bits_is_link_local(lisp_addr_bits(addr), addr->family))
		return refuse(extack, nest,
			      "An RLOC cannot be unspecified, loopback, link-local or broadcast");
	if (addr->family == AF_INET6 && ipv6_addr_v4mapped(&addr->v6))
		return refuse(extack, nest, "Give an IPv4-mapped RLOC as an IPv4 address");
	if (lisp_addr_is_group(addr) && !lisp_key_is_group(key))
		return refuse(extack, nest, "A multicast RLOC needs a multicast EID");
	if (lisp_addr_is_group(addr) && addr->port)
		return refuse(extack, nest, "A multicast RLOC has no port");
	return 0;
}

/* Appends a hop to @path, which has room for it. */
static int lisp_parse_hop(struct lisp_locator *path, const struct lisp_key *key,
			  const struct nlattr *nest, struct netlink_ext_ack *extack)
{
	struct lisp_hop *hop = &path->hops[path->spec.n_hops], *earlier;
	struct nlattr *tb[LISP_A_HOP_MAX + 1];
	int err;

	if (++path->spec.n_hops > LISP_PATH_HOPS_MAX)
		return refuse(extack, nest, "A path has at most 16 hops");
	err = nla_parse_nested(tb, LISP_A_HOP_MAX, nest, NULL, extack);
	if (err)
		return err;
	if (!tb[LISP_A_HOP_ADDR])
		return refuse(extack, nest, "The hop has no address");
	err = lisp_parse_target(&hop->addr, key, tb[LISP_A_HOP_ADDR], extack);
	if (err)
		return err;

	if (hop->addr.port)
		return refuse(extack, nest, "A hop has no port");
	if (tb[LISP_A_HOP_FLAGS])
		hop->flags = nla_get_u32(tb[LISP_A_HOP_FLAGS]);
	if (hop->flags & LISP_HOP_LOOKUP && lisp_addr_is_group(&hop->addr))
		return refuse(extack, nest, "A delivery group cannot be a Lookup hop");
	/* draft-farinacci-lisp-te-12 5.4 */
	for (earlier = path->hops; earlier < hop; earlier++)
		if (lisp_addr_equal(&earlier->addr, &hop->addr))
			return refuse(extack, nest, "The path names an RLOC twice");
	return 0;
}

static int lisp_parse_path(struct lisp_locator *path, const struct lisp_key *key,
			   const struct nlattr *nest, struct netlink_ext_ack *extack)
{
	const struct lisp_addr *last;
	const struct nlattr *attr;
	int left, err;

	nla_for_each_nested(attr, nest, left) {
		if (nla_type(attr) != LISP_A_LOC_HOP)
			continue;
		err = lisp_parse_hop(path, key, attr, extack);
		if (err)
			return err;
	}
	last = &path->hops[path->spec.n_hops - 1].addr;
	if (path->spec.addr.family &&
	    (path->spec.addr.port || !lisp_addr_equal(&path->spec.addr, last)))
		return refuse(extack, nest, "The address of a path is that of its last hop");
	path->spec.addr = *last;
	return 0;
}

/* @locator is zeroed. Its hops, if it has any, go to @room. */
static int lisp_parse_locator(struct lisp_locator *locator, struct lisp_hop *room,
			      const struct lisp_key *key, const struct nlattr *nest,
			      struct netlink_ext_ack *extack)
{
	struct lisp_locator_spec *spec = &locator->spec;
	struct nlattr *tb[LISP_A_LOC_MAX + 1];
	int err;

	err = nla_parse_nested(tb, LISP_A_LOC_MAX, nest, NULL, extack);
	if (err)
		return err;
	if (tb[LISP_A_LOC_EMPTY])
		return nla_len(nest) > NLA_HDRLEN ?
			refuse(extack, nest, "An empty slot has nothing else") : 0;
	if (!tb[LISP_A_LOC_ADDR] && !tb[LISP_A_LOC_HOP])
		return refuse(extack, nest, "The locator has no address");

	if (tb[LISP_A_LOC_ADDR])
		err = lisp_parse_target(&spec->addr, key, tb[LISP_A_LOC_ADDR], extack);
	if (!err && tb[LISP_A_LOC_HOP]) {
		locator->hops = room;
		err = lisp_parse_path(locator, key, nest, extack);
	}
	if (err)
		return err;

	spec->priority = lisp_get_u8_or(tb[LISP_A_LOC_PRIORITY], LISP_PRIORITY_DEFAULT);
	spec->weight = lisp_get_u8_or(tb[LISP_A_LOC_WEIGHT], LISP_WEIGHT_DEFAULT);
	spec->mpriority = lisp_get_u8_or(tb[LISP_A_LOC_MPRIORITY], LISP_PRIORITY_UNUSABLE);
	spec->mweight = lisp_get_u8_or(tb[LISP_A_LOC_MWEIGHT], 0);
	spec->unreachable = nla_get_flag(tb[LISP_A_LOC_UNREACHABLE]);
	return 0;
}

/* RFC 9300 10: a status bit goes by the locator's place in a Map-Reply. */
static void lisp_number_locators(struct lisp_locset *set, bool from_a_reply)
{
	bool as_given = from_a_reply || lisp_locset_find(set, &(struct lisp_addr){});
	unsigned int i, j;

	for (i = 0; i < set->count; i++)
		for (j = 0; j < set->count; j++)
			if (as_given ? j < i :
			    lisp_locator_cmp(&set->locators[j], &set->locators[i]) < 0)
				set->locators[i].spec.ordinal++;
}

static struct lisp_locset *lisp_make_room(const struct lisp_request *req)
{
	unsigned int count = 0, n_hops = 0;
	const struct nlattr *attr, *member;
	int left, rest;

	nla_for_each_attr(attr, req->first, req->len, left) {
		if (nla_type(attr) != LISP_A_LOCATOR)
			continue;
		if (++count > LISP_LOCATORS_MAX)
			return ERR_PTR(refuse(req->extack, attr,
					      "A mapping has at most 32 locators"));
		nla_for_each_nested(member, attr, rest)
			n_hops += nla_type(member) == LISP_A_LOC_HOP;
		if (n_hops > LISP_HOPS_MAX)
			return ERR_PTR(refuse(req->extack, attr,
					      "A mapping has at most 64 hops in all its paths"));
	}
	return lisp_locset_alloc(count, n_hops) ?: ERR_PTR(-ENOMEM);
}

static bool lisp_is_repeated(const struct lisp_locset *set, const struct lisp_locator *locator)
{
	const struct lisp_locator *earlier;

	for (earlier = set->locators; locator->spec.addr.family && earlier < locator; earlier++)
		if (!lisp_locator_cmp(earlier, locator))
			return true;
	return false;
}

static int lisp_parse_locators(struct lisp_mapping_spec *spec, const struct lisp_request *req)
{
	struct lisp_locset *set = lisp_make_room(req);
	struct lisp_locator *locator;
	const struct nlattr *attr;
	struct lisp_hop *room;
	int left, err;

	if (IS_ERR(set))
		return PTR_ERR(set);
	locator = set->locators;
	room = set->hops;
	nla_for_each_attr(attr, req->first, req->len, left) {
		if (nla_type(attr) != LISP_A_LOCATOR)
			continue;
		err = lisp_parse_locator(locator, room, &spec->key, attr, req->extack);
		if (!err && lisp_is_repeated(set, locator))
			err = locator->hops ?
			      refuse(req->extack, attr, "The same path is given twice") :
			      refuse(req->extack, attr, "The same RLOC is given twice");
		if (err) {
			kfree(set);
			return err;
		}
		room += locator++->spec.n_hops;
	}
	lisp_number_locators(set, spec->origin == LISP_ORIGIN_LEARNED);
	spec->locators = set;
	return 0;
}

/* What each table's mappings must have, and must not */
static int lisp_check_contents(enum lisp_table_id id, struct nlattr **attrs,
			       struct netlink_ext_ack *extack)
{
	const struct nlattr *locator = attrs[LISP_A_LOCATOR], *action = attrs[LISP_A_ACTION];

	if (attrs[LISP_A_ORIGIN] && !lisp_origins[nla_get_u32(attrs[LISP_A_ORIGIN])].verified &&
	    (!attrs[LISP_A_TTL] || nla_get_u32(attrs[LISP_A_TTL]) > LISP_GLEANED_TTL_MAX))
		return refuse(extack, attrs[LISP_A_ORIGIN],
			      "A gleaned mapping needs a TTL of at most 10 s");
	if (attrs[LISP_A_ECHO_NONCE] && (id == LISP_TABLE_DATABASE || !locator))
		return refuse(extack, attrs[LISP_A_ECHO_NONCE],
			      "Only remote locators can be said to echo nonces");
	if (id == LISP_TABLE_CACHE)
		return !locator == !action ?
			refuse(extack, action, "A mapping needs either locators or an action") : 0;

	if (action)
		return refuse(extack, action, "Only the map-cache has actions");
	if (attrs[LISP_A_TTL])
		return refuse(extack, attrs[LISP_A_TTL], "Only the map-cache has TTLs");
	if (id != LISP_TABLE_PROXY_SOURCE)
		return locator ? 0 : refuse(extack, NULL, "The mapping needs a locator");

	if (locator || attrs[LISP_A_SOURCE] || attrs[LISP_A_VERSION])
		return refuse(extack, locator, "An allowed source is a prefix and nothing more");
	return 0;
}

/* On success, the caller frees spec->locators. */
int lisp_parse_mapping(struct lisp_mapping_spec *spec, enum lisp_table_id id,
		       const struct lisp_request *req)
{
	struct nlattr **attrs = req->attrs;
	int err;

	*spec = (struct lisp_mapping_spec){
		.has_ttl = attrs[LISP_A_TTL],
		.echo_nonce = attrs[LISP_A_ECHO_NONCE],
	};
	err = lisp_parse_key(&spec->key, req) ?: lisp_check_contents(id, attrs, req->extack);
	if (err)
		return err;

	if (attrs[LISP_A_TTL])
		spec->ttl = nla_get_u32(attrs[LISP_A_TTL]);
	if (attrs[LISP_A_VERSION])
		spec->version = nla_get_u16(attrs[LISP_A_VERSION]);
	if (attrs[LISP_A_ACTION])
		spec->action = nla_get_u32(attrs[LISP_A_ACTION]);
	if (attrs[LISP_A_ORIGIN])
		spec->origin = nla_get_u32(attrs[LISP_A_ORIGIN]);
	return attrs[LISP_A_LOCATOR] ? lisp_parse_locators(spec, req) : 0;
}
