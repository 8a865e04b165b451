// SPDX-License-Identifier: GPL-2.0
/* Reading keys and mappings from Generic Netlink requests */

#include "locator.h"
#include "netlink.h"

const struct nla_policy lisp_addr_policy[LISP_A_ADDR_MAX + 1] = {
	[LISP_A_ADDR_IP4]		= { .type = NLA_U32 },
	[LISP_A_ADDR_IP6]		= NLA_POLICY_EXACT_LEN(sizeof(struct in6_addr)),
	[LISP_A_ADDR_PREFIX_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),
};

const struct nla_policy lisp_locator_policy[LISP_A_LOC_MAX + 1] = {
	[LISP_A_LOC_ADDR]		= NLA_POLICY_NESTED(lisp_addr_policy),
	[LISP_A_LOC_PRIORITY]		= { .type = NLA_U8 },
	[LISP_A_LOC_WEIGHT]		= { .type = NLA_U8 },
	[LISP_A_LOC_MPRIORITY]		= { .type = NLA_U8 },
	[LISP_A_LOC_MWEIGHT]		= { .type = NLA_U8 },
	[LISP_A_LOC_UNREACHABLE]	= { .type = NLA_FLAG },
	[LISP_A_LOC_EMPTY]		= { .type = NLA_FLAG },
};

/* Evaluates to -EINVAL. */
#define refuse(extack, attr, text) ({			\
	NL_SET_ERR_MSG_ATTR(extack, attr, text);	\
	-EINVAL;					\
})

static struct lisp_bits addr_bits(const struct lisp_addr *addr)
{
	return lisp_bits_from_v6(&addr->v6);
}

/* @len is NULL where only an address will do. */
static int parse_address(struct lisp_addr *addr, u8 *len, const struct nlattr *nest,
			 struct netlink_ext_ack *extack)
{
	struct nlattr *tb[LISP_A_ADDR_MAX + 1];
	int err;

	err = nla_parse_nested(tb, LISP_A_ADDR_MAX, nest, lisp_addr_policy, extack);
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
	if (!len)
		return 0;

	*len = tb[LISP_A_ADDR_PREFIX_LEN] ? nla_get_u8(tb[LISP_A_ADDR_PREFIX_LEN]) :
					    lisp_family_bits(addr->family);
	if (*len > lisp_family_bits(addr->family))
		return refuse(extack, nest, "An IPv4 prefix length is at most 32");
	if (lisp_bits_cmp(addr_bits(addr), lisp_bits_mask(addr_bits(addr), *len)))
		return refuse(extack, nest, "The prefix has host bits set");
	return 0;
}

int lisp_parse_key(struct lisp_key *key, struct genl_info *info)
{
	const struct nlattr *source = info->attrs[LISP_A_SOURCE];
	struct lisp_addr addr;
	int err;

	if (GENL_REQ_ATTR_CHECK(info, LISP_A_EID))
		return refuse(info->extack, NULL, "The EID prefix is missing");

	*key = (struct lisp_key){};
	err = parse_address(&addr, &key->dst_len, info->attrs[LISP_A_EID], info->extack);
	if (err)
		return err;
	key->family = addr.family;
	key->dst = addr_bits(&addr);
	if (!source)
		return 0;

	err = parse_address(&addr, &key->src_len, source, info->extack);
	if (err)
		return err;
	if (addr.family != key->family)
		return refuse(info->extack, source, "The source and the EID differ in family");
	key->src = addr_bits(&addr);
	return 0;
}

int lisp_parse_rloc(struct lisp_addr *addr, const struct nlattr *nest,
		    struct netlink_ext_ack *extack)
{
	return parse_address(addr, NULL, nest, extack);
}

static u8 get_u8_or(const struct nlattr *attr, u8 absent)
{
	return attr ? nla_get_u8(attr) : absent;
}

static int parse_locator(struct lisp_locator_spec *spec, const struct lisp_key *key,
			 const struct nlattr *nest, struct netlink_ext_ack *extack)
{
	struct nlattr *tb[LISP_A_LOC_MAX + 1];
	struct lisp_addr *addr = &spec->addr;
	int err;

	err = nla_parse_nested(tb, LISP_A_LOC_MAX, nest, lisp_locator_policy, extack);
	if (err)
		return err;
	*spec = (struct lisp_locator_spec){};
	if (tb[LISP_A_LOC_EMPTY])
		return nla_len(nest) > NLA_HDRLEN ?
			refuse(extack, nest, "An empty slot has nothing else") : 0;
	if (!tb[LISP_A_LOC_ADDR])
		return refuse(extack, nest, "The locator has no address");
	err = lisp_parse_rloc(addr, tb[LISP_A_LOC_ADDR], extack);
	if (err)
		return err;

	/* RFC 9301 5.4 */
	if (lisp_bits_is_link_local(addr_bits(addr), addr->family))
		return refuse(extack, nest,
			      "An RLOC cannot be unspecified, loopback, link-local or broadcast");
	if (addr->family == AF_INET6 && ipv6_addr_v4mapped(&addr->v6))
		return refuse(extack, nest, "Give an IPv4-mapped RLOC as an IPv4 address");
	if (lisp_addr_is_group(addr) && !lisp_key_is_group(key))
		return refuse(extack, nest, "A multicast RLOC needs a multicast EID");

	spec->priority = get_u8_or(tb[LISP_A_LOC_PRIORITY], LISP_PRIORITY_DEFAULT);
	spec->weight = get_u8_or(tb[LISP_A_LOC_WEIGHT], LISP_WEIGHT_DEFAULT);
	spec->mpriority = get_u8_or(tb[LISP_A_LOC_MPRIORITY], LISP_PRIORITY_UNUSABLE);
	spec->mweight = get_u8_or(tb[LISP_A_LOC_MWEIGHT], 0);
	spec->unreachable = nla_get_flag(tb[LISP_A_LOC_UNREACHABLE]);
	return 0;
}

static bool sorts_before(const struct lisp_addr *a, const struct lisp_addr *b)
{
	return a->family != b->family ? a->family == AF_INET : ipv6_addr_cmp(&a->v6, &b->v6) < 0;
}

/* RFC 9300 10: a status bit goes by the locator's place in a Map-Reply. */
static void number_locators(struct lisp_locset *set, bool from_a_reply)
{
	bool as_given = from_a_reply || lisp_locset_find(set, &(struct lisp_addr){});
	unsigned int i, j;

	for (i = 0; i < set->count; i++)
		for (j = 0; j < set->count; j++)
			if (as_given ? j < i : sorts_before(&set->locators[j].spec.addr,
							    &set->locators[i].spec.addr))
				set->locators[i].spec.ordinal++;
}

static int parse_locators(struct lisp_mapping_spec *spec, struct genl_info *info)
{
	struct lisp_locator_spec locator;
	const struct nlattr *attr;
	struct lisp_locset *set;
	unsigned int count = 0;
	int left, err;

	nlmsg_for_each_attr(attr, info->nlhdr, GENL_HDRLEN, left)
		if (nla_type(attr) == LISP_A_LOCATOR && ++count > LISP_LOCATORS_MAX)
			return refuse(info->extack, attr, "A mapping has at most 32 locators");
	set = lisp_locset_alloc(count);
	if (!set)
		return -ENOMEM;

	set->count = 0;
	nlmsg_for_each_attr(attr, info->nlhdr, GENL_HDRLEN, left) {
		if (nla_type(attr) != LISP_A_LOCATOR)
			continue;
		err = parse_locator(&locator, &spec->key, attr, info->extack);
		if (!err && locator.addr.family && lisp_locset_find(set, &locator.addr))
			err = refuse(info->extack, attr, "The same RLOC is given twice");
		if (err) {
			kfree(set);
			return err;
		}
		set->locators[set->count++].spec = locator;
	}
	number_locators(set, spec->origin == LISP_ORIGIN_LEARNED);
	spec->locators = set;
	return 0;
}

/* What each table's mappings must have, and must not */
static int check_contents(enum lisp_table_id id, struct nlattr **attrs,
			  struct netlink_ext_ack *extack)
{
	const struct nlattr *locator = attrs[LISP_A_LOCATOR], *action = attrs[LISP_A_ACTION];

	if (attrs[LISP_A_ORIGIN] && nla_get_u32(attrs[LISP_A_ORIGIN]) == LISP_ORIGIN_GLEANED &&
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
		       struct genl_info *info)
{
	struct nlattr **attrs = info->attrs;
	int err;

	*spec = (struct lisp_mapping_spec){
		.has_ttl = attrs[LISP_A_TTL],
		.echo_nonce = attrs[LISP_A_ECHO_NONCE],
	};
	err = lisp_parse_key(&spec->key, info) ?: check_contents(id, attrs, info->extack);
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
	return attrs[LISP_A_LOCATOR] ? parse_locators(spec, info) : 0;
}
