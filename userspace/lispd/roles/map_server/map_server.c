// SPDX-License-Identifier: GPL-2.0-or-later
/* The Map-Server as a role */

#include "lispd/roles/map_server/map_server.h"

static bool receive(const struct datagram *dg, const struct wire_message *msg)
{
	if (msg->type != WIRE_MAP_REGISTER || !ms.entries.count)
		return msg->type == WIRE_MAP_NOTIFY_ACK && ms_notify_ack(msg);
	ms_register(dg, msg);
	return true;
}

static const struct ptable *prefixes(uint32_t instance)
{
	return &ms.entries;
}

static bool is_mapped(const struct pnode *node)
{
	return ms_has_mapping((const struct ms_entry *)node) || node->sources;
}

static int clear_site(struct json_object *request, struct json_object **reply,
		      struct lisp_error *err)
{
	struct site *site = ms_named_site(request, err);

	if (!site)
		return -ENOENT;
	*reply = lisp_json_object();
	lisp_json_set_uint(*reply, "forgotten", ms_clear_site(site));
	return 0;
}

static const struct role_command commands[] = {
	{ "sites", ms_sites_json, false }, { "clear-site", clear_site, true }, {}
};

const struct role_ops map_server_ops = {
	.prepare = ms_prepare, .configure = ms_configure, .release = ms_release,
	.receive = receive, .answer = ms_answer, .prefixes = prefixes, .is_mapped = is_mapped,
	.status = ms_status, .commands = commands,
};
