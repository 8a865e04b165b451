// SPDX-License-Identifier: GPL-2.0-or-later
/* The copy of those policy rules that lead an unmarked packet of this host to another table */

#include <linux/fib_rules.h>

#include "lispd/host/rtnl.h"

#define RULES_MAX	64	/* further ones are not followed */

static struct rule rules[RULES_MAX];
static unsigned int n_rules;
static bool stale = true;

/* Whether the rule selects by something that such a packet does not have */
static bool is_for_others(const struct fib_rule_hdr *head, struct nlattr *const *attrs)
{
	return head->src_len || head->tos || attrs[FRA_OIFNAME] || attrs[FRA_IP_PROTO] ||
	       attrs[FRA_SPORT_RANGE] || attrs[FRA_DPORT_RANGE] ||
	       (attrs[FRA_FWMARK] && nla_get_u32(attrs[FRA_FWMARK])) ||
	       (attrs[FRA_IIFNAME] && nla_strcmp(attrs[FRA_IIFNAME], "lo"));
}

static int take_rule(struct nlmsghdr *hdr, void *arg)
{
	const struct fib_rule_hdr *head = nlmsg_data(hdr);
	struct nlattr *attrs[FRA_MAX + 1];
	struct rule rule = { 0 };
	bool inverted;

	if (nlmsg_parse(hdr, sizeof(*head), attrs, FRA_MAX, NULL) || n_rules == RULES_MAX ||
	    (head->family != AF_INET && head->family != AF_INET6) || head->action != FR_ACT_TO_TBL)
		return 0;
	inverted = head->flags & FIB_RULE_INVERT;
	if (!inverted && is_for_others(head, attrs))
		return 0;

	rule.table = attrs[FRA_TABLE] ? nla_get_u32(attrs[FRA_TABLE]) : head->table;
	rule.dst.addr.family = head->family;
	if (!inverted && attrs[FRA_DST]) {
		lisp_addr_set(&rule.dst.addr, head->family, nla_data(attrs[FRA_DST]));
		rule.dst.len = head->dst_len;
		lisp_prefix_mask(&rule.dst);
	}
	if (rule.table && rule.table != RT_TABLE_MAIN && rule.table != RT_TABLE_LOCAL)
		rules[n_rules++] = rule;
	return 0;
}

void rules_changed(void)
{
	stale = true;
	rtnl_listener.prefix(NULL, false);
}

unsigned int rules_get(const struct rule **all)
{
	struct fib_rule_hdr head = { 0 };

	if (stale) {
		n_rules = 0;
		stale = rtnl_request(rtnl_message(RTM_GETRULE, NLM_F_DUMP, &head, sizeof(head)),
				     take_rule, NULL, NULL);
	}
	*all = rules;
	return n_rules;
}
