// SPDX-License-Identifier: GPL-2.0-or-later
#include <netlink/genl/genl.h>

#include "lib/genl_msg.h"
#include "lib/link_opt.h"
#include "lib/nlsock.h"
#include "unit.h"

static struct nl_msg *new_msg(int cmd)
{
	struct nl_msg *msg = nlmsg_alloc_size(lisp_msg_size(LISP_LOCATORS_MAX));

	assert_non_null(genlmsg_put(msg, 0, 0, GENL_MIN_ID, 0, 0, cmd, LISP_FAMILY_VERSION));
	return msg;
}

static struct lisp_mapping largest_mapping(void)
{
	struct lisp_mapping map = {
		.key = { prefix_of("2001:db8:e::/48"), prefix_of("2001:db8:f::/127") },
		.has_ttl = true, .ttl = UINT32_MAX, .version = LISP_MAP_VERSION_MAX,
		.origin = LISP_ORIGIN_LEARNED,
	};

	for (int i = 0; i < LISP_LOCATORS_MAX; i++) {
		struct lisp_locator loc = {
			.addr = addr_of("2001:db8::"), .priority = 2 + i, .weight = 40 + i,
			.mpriority = 80 + i, .mweight = 120 + i, .unreachable = true,
		};

		loc.addr.bytes[15] = 255 - i;
		assert_int_equal(lisp_mapping_add_locator(&map, &loc, NULL), 0);
	}
	return map;
}

static void assert_round_trip(struct lisp_mapping map)
{
	struct nl_msg *msg = new_msg(LISP_CMD_MAP_GET);
	struct lisp_mapping back;

	assert_true(lisp_msg_put_mapping(msg, &map));
	assert_int_equal(nla_put_u32(msg, LISP_A_MAX + 1, 1), 0);
	assert_int_equal(lisp_msg_parse_mapping(nlmsg_hdr(msg), &back), 0);
	assert_true(lisp_mapping_equal(&map, &back));
	lisp_mapping_release(&map);
	lisp_mapping_release(&back);
	nlmsg_free(msg);
}

static void mappings_survive_a_round_trip_past_unknown_attributes(void **state)
{
	assert_round_trip(largest_mapping());
	assert_round_trip((struct lisp_mapping){ .key.eid = prefix_of("10.0.0.1") });
	assert_round_trip((struct lisp_mapping){
		.key.eid = prefix_of("0.0.0.0/0"), .has_action = true, .has_ttl = true,
	});
}

static void damaged_mappings_are_refused_or_sound(void **state)
{
	struct lisp_mapping map = largest_mapping(), back;
	struct nl_msg *msg = new_msg(LISP_CMD_MAP_GET);
	struct nlmsghdr *hdr = nlmsg_hdr(msg);
	uint8_t *bytes = nlmsg_data(hdr);
	int refused = 0;

	assert_int_equal(lisp_msg_parse_mapping(hdr, &back), -EBADMSG);
	assert_true(lisp_msg_put_mapping(msg, &map));
	for (int bit = 0; bit < 8 * nlmsg_datalen(hdr); bit++) {
		bytes[bit / 8] ^= BIT(bit % 8);
		if (lisp_msg_parse_mapping(hdr, &back)) {
			refused++;
		} else {
			assert_true(back.key.eid.len <= lisp_addr_bits(&back.key.eid.addr));
			lisp_mapping_release(&back);
		}
		bytes[bit / 8] ^= BIT(bit % 8);
	}
	assert_true(refused);
	lisp_mapping_release(&map);
	nlmsg_free(msg);
}

/* An address of a kind that a later module might have */
static void put_new_kind(struct nl_msg *msg, int type)
{
	struct nlattr *nest = nla_nest_start(msg, type | NLA_F_NESTED);

	nla_put(msg, LISP_A_ADDR_MAX + 1, 6, "\2\0\0\0\0\1");
	nla_nest_end(msg, nest);
}

/* With an @addr of NULL, it is of that kind. */
static void put_plain_locator(struct nl_msg *msg, const struct lisp_addr *addr)
{
	struct nlattr *nest = nla_nest_start(msg, LISP_A_LOCATOR | NLA_F_NESTED);

	if (addr)
		lisp_msg_put_addr(msg, LISP_A_LOC_ADDR, addr);
	else
		put_new_kind(msg, LISP_A_LOC_ADDR);
	nla_nest_end(msg, nest);
}

static void what_a_later_module_may_say_is_skipped(void **state)
{
	struct lisp_key key = { .eid = prefix_of("10.2.0.0/24") };
	struct nl_msg *msg = new_msg(LISP_CMD_MAP_NEW_NTF);
	struct lisp_addr rloc = addr_of("192.0.2.2");
	struct lisp_event event;

	lisp_msg_put_key(msg, &key);
	put_plain_locator(msg, NULL);
	assert_int_equal(lisp_msg_parse_event(nlmsg_hdr(msg), &event), -ENOMSG);
	put_plain_locator(msg, &rloc);
	put_plain_locator(msg, &rloc);
	assert_int_equal(lisp_msg_parse_event(nlmsg_hdr(msg), &event), 0);
	assert_int_equal(event.map.n_locators, 1);
	assert_string_equal(lisp_addr_str(&event.map.locators->addr), "192.0.2.2");
	lisp_mapping_release(&event.map);
	nlmsg_free(msg);

	msg = new_msg(LISP_CMD_MISS_NTF);
	put_new_kind(msg, LISP_A_EID);
	assert_int_equal(lisp_msg_parse_event(nlmsg_hdr(msg), &event), -ENOMSG);
	assert_int_equal(lisp_msg_parse_mapping(nlmsg_hdr(msg), &event.map), -ENOMSG);
	nlmsg_free(msg);
}

static void events_carry_their_particulars(void **state)
{
	struct lisp_key key = { prefix_of("10.2.0.2"), prefix_of("10.1.0.2") };
	struct nl_msg *msg = new_msg(LISP_CMD_MISS_NTF);
	struct nlmsghdr *hdr = nlmsg_hdr(msg);
	struct lisp_event event;

	nla_put_u32(msg, LISP_A_IFINDEX, 7);
	lisp_msg_put_key(msg, &key);
	assert_int_equal(lisp_msg_parse_event(hdr, &event), 0);
	assert_int_equal(event.table.ifindex, 7);
	assert_string_equal(lisp_addr_str(&event.packet_dst), "10.2.0.2");
	assert_string_equal(lisp_addr_str(&event.packet_src), "10.1.0.2");

	genlmsg_hdr(hdr)->cmd = LISP_CMD_MAP_FLUSH_NTF;
	assert_int_equal(lisp_msg_parse_event(hdr, &event), 0);
	assert_int_equal(event.origin, LISP_ORIGIN_ANY);
	nla_put_u32(msg, LISP_A_ORIGIN, LISP_ORIGIN_STATIC);
	assert_int_equal(lisp_msg_parse_event(hdr, &event), 0);
	assert_int_equal(event.origin, LISP_ORIGIN_STATIC);

	genlmsg_hdr(hdr)->cmd = LISP_CMD_MAX + 1;
	assert_int_equal(lisp_msg_parse_event(hdr, &event), -ENOMSG);
	nlmsg_free(msg);
}

static void counters_of_an_older_or_newer_module_are_read(void **state)
{
	struct nl_msg *msg = new_msg(LISP_CMD_STATS_GET);
	struct nlattr *nest = nla_nest_start(msg, LISP_A_STATS);
	struct lisp_stats stats;

	nla_put_flag(msg, LISP_A_STATS_PAD);
	nla_put_u64(msg, LISP_A_STATS_TX_BYTES, UINT64_MAX);
	nla_put_u64(msg, LISP_A_STATS_MAX + 1, 1);
	nla_nest_end(msg, nest);

	assert_int_equal(lisp_msg_parse_stats(nlmsg_hdr(msg), &stats), 0);
	assert_true(stats.value[LISP_A_STATS_TX_BYTES] == UINT64_MAX);
	for (int i = 0; i <= LISP_A_STATS_MAX; i++)
		assert_int_equal(stats.present[i], i == LISP_A_STATS_TX_BYTES);
	nlmsg_free(msg);
}

static void every_counter_has_a_name(void **state)
{
	for (int i = LISP_A_STATS_PAD + 1; i <= LISP_A_STATS_MAX; i++)
		assert_non_null(lisp_stats_name(i));
}

static void an_extended_ack_gives_its_text(void **state)
{
	struct nl_msg *msg = nlmsg_alloc_simple(NLMSG_ERROR, NLM_F_CAPPED);
	struct nlmsgerr ack = { .error = -EEXIST };
	struct nlmsghdr *hdr = nlmsg_hdr(msg);
	const char *text;

	assert_int_equal(lisp_nlsock_verdict(hdr, &text), -EBADMSG);
	nlmsg_append(msg, &ack, sizeof(ack), NLMSG_ALIGNTO);
	assert_int_equal(lisp_nlsock_verdict(hdr, &text), -EEXIST);
	assert_null(text);

	hdr->nlmsg_flags |= NLM_F_ACK_TLVS;
	nla_put_string(msg, NLMSGERR_ATTR_MSG, "taken");
	assert_int_equal(lisp_nlsock_verdict(hdr, &text), -EEXIST);
	assert_string_equal(text, "taken");
	nlmsg_free(msg);
}

static void every_link_attribute_is_one_option(void **state)
{
	int rows[__IFLA_LISP_MAX] = {};

	for (const struct lisp_opt *opt = lisp_opts; opt->name; opt++) {
		uint8_t payload[4];
		size_t size = lisp_opt_encode(opt, 1, payload);
		uint32_t value;
		bool negated;

		rows[opt->attr]++;
		assert_ptr_equal(lisp_opt_find(opt->name, &negated), opt);
		assert_false(negated);
		assert_true(lisp_opt_decode(opt, payload, size, &value));
		assert_int_equal(value, 1);
		assert_false(lisp_opt_decode(opt, payload, size - 1, &value));
	}
	for (int attr = 1; attr <= IFLA_LISP_MAX; attr++)
		assert_int_equal(rows[attr], 1);
}

static void ports_are_big_endian_and_only_switches_have_a_no_form(void **state)
{
	uint8_t payload[4];
	bool negated;

	assert_int_equal(lisp_opt_encode(lisp_opt_find("port", &negated), 4341, payload), 2);
	assert_memory_equal(payload, "\x10\xf5", 2);
	assert_int_equal(lisp_opt_find("noudpcsum", &negated)->attr, IFLA_LISP_UDP_CSUM);
	assert_true(negated);
	assert_null(lisp_opt_find("noport", &negated));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(mappings_survive_a_round_trip_past_unknown_attributes),
		cmocka_unit_test(damaged_mappings_are_refused_or_sound),
		cmocka_unit_test(what_a_later_module_may_say_is_skipped),
		cmocka_unit_test(events_carry_their_particulars),
		cmocka_unit_test(counters_of_an_older_or_newer_module_are_read),
		cmocka_unit_test(every_counter_has_a_name),
		cmocka_unit_test(an_extended_ack_gives_its_text),
		cmocka_unit_test(every_link_attribute_is_one_option),
		cmocka_unit_test(ports_are_big_endian_and_only_switches_have_a_no_form),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
