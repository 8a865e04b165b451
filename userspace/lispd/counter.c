// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/json.h"
#include "lispd/counter.h"

static const char *const names[COUNTER_COUNT] = {
	[COUNTER_RX_MAP_REQUEST] = "rx_map_request",
	[COUNTER_RX_MAP_REPLY] = "rx_map_reply",
	[COUNTER_RX_MAP_REGISTER] = "rx_map_register",
	[COUNTER_RX_MAP_NOTIFY] = "rx_map_notify",
	[COUNTER_RX_MAP_NOTIFY_ACK] = "rx_map_notify_ack",
	[COUNTER_RX_PROBE_REPLY] = "rx_probe_reply",
	[COUNTER_RX_SMR] = "rx_smr",
	[COUNTER_RX_ALT] = "rx_alt",
	[COUNTER_RX_DATA_PROBE] = "rx_data_probe",
	[COUNTER_TX_MAP_REQUEST] = "tx_map_request",
	[COUNTER_TX_MAP_REPLY] = "tx_map_reply",
	[COUNTER_TX_MAP_REGISTER] = "tx_map_register",
	[COUNTER_TX_MAP_NOTIFY] = "tx_map_notify",
	[COUNTER_TX_MAP_NOTIFY_ACK] = "tx_map_notify_ack",
	[COUNTER_TX_FORWARDED] = "tx_forwarded",
	[COUNTER_TX_PROBE] = "tx_probe",
	[COUNTER_TX_SMR] = "tx_smr",
	[COUNTER_TX_ALT] = "tx_alt",
	[COUNTER_TX_DATA_PROBE] = "tx_data_probe",
	[COUNTER_TX_ERRORS] = "tx_errors",
	[COUNTER_DROP_MALFORMED] = "drop_malformed",
	[COUNTER_DROP_UNEXPECTED] = "drop_unexpected",
	[COUNTER_DROP_NOT_OUR_EID] = "drop_not_our_eid",
	[COUNTER_DROP_NO_ITR_RLOC] = "drop_no_itr_rloc",
	[COUNTER_DROP_REPLY_RATE] = "drop_reply_rate",
	[COUNTER_DROP_UNSOLICITED] = "drop_unsolicited",
	[COUNTER_DROP_UNRELATED] = "drop_unrelated",
	[COUNTER_DROP_AUTHENTICATION] = "drop_authentication",
	[COUNTER_DROP_REPLAY] = "drop_replay",
	[COUNTER_DROP_ALT_RATE] = "drop_alt_rate",
	[COUNTER_DROP_ALT_UNKNOWN] = "drop_alt_unknown",
	[COUNTER_DROP_DATA_PROBE] = "drop_data_probe",
	[COUNTER_ALT_UNREACHABLE] = "alt_unreachable",
	[COUNTER_RECORDS_REFUSED] = "records_refused",
	[COUNTER_RECORDS_IGNORED] = "records_ignored",
	[COUNTER_REQUESTS_DELAYED] = "requests_delayed",
	[COUNTER_REQUESTS_DROPPED] = "requests_dropped",
	[COUNTER_REQUESTS_UNANSWERED] = "requests_unanswered",
	[COUNTER_VERIFICATIONS] = "verifications",
	[COUNTER_OLD_VERSIONS] = "old_versions",
	[COUNTER_SMRS_IGNORED] = "smrs_ignored",
	[COUNTER_SMR_OVERFLOWS] = "smr_overflows",
	[COUNTER_PROBE_OVERFLOWS] = "probe_overflows",
	[COUNTER_NOTIFY_OVERFLOWS] = "notify_overflows",
	[COUNTER_NOTIFIES_UNANSWERED] = "notifies_unanswered",
	[COUNTER_GLEANS] = "gleans",
	[COUNTER_GLEANS_REFUSED] = "gleans_refused",
	[COUNTER_INSTALL_ERRORS] = "install_errors",
	[COUNTER_REGISTRATIONS_EXPIRED] = "registrations_expired",
	[COUNTER_NETLINK_OVERRUNS] = "netlink_overruns",
	[COUNTER_LOG_SUPPRESSED] = "log_suppressed",
};

struct json_object *counters_json(const uint64_t counters[COUNTER_COUNT])
{
	struct json_object *obj = lisp_json_object();

	for (int i = 0; i < COUNTER_COUNT; i++)
		lisp_json_set_uint(obj, names[i], counters[i]);
	return obj;
}
