// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "lib/json.h"
#include "lispd/alloc.h"
#include "lispd/config/config.h"
#include "lispd/env.h"
#include "lispd/state.h"

#define LOG_RATE	1
#define LOG_BURST	20
#define REFUSAL_REPEAT	SECONDS(60)

/* RFC 9301 section 5: whole packets, where the path MTU is not known */
#define IPV4_PACKET_MAX	576
#define IPV6_PACKET_MAX	1280
#define IPV4_HEADERS	(20 + 8)
#define IPV6_HEADERS	(40 + 8)

const uint8_t *env_xtr_id(const struct env *env)
{
	return env->config->has_xtr_id ? env->config->xtr_id : state_xtr_id(env->state);
}

int env_send(struct env *env, uint32_t instance, const struct datagram *dg, enum counter counter)
{
	int ret = dg->len ? env->net->send(env->net, instance, dg) : -EMSGSIZE;

	env_count(env, ret ? COUNTER_TX_ERRORS : counter);
	return ret;
}

const char *env_send_error(int error)
{
	if (error == -ELOOP)
		return "its route leads into a LISP device; set that device's fwmark or dev";
	return strerror(-error);
}

size_t env_header_size(sa_family_t family)
{
	return family == AF_INET ? IPV4_HEADERS : IPV6_HEADERS;
}

size_t env_message_limit(const struct env *env, sa_family_t family)
{
	uint32_t mtu = env->config->control_mtu;

	if (family == AF_INET)
		return (mtu ?: IPV4_PACKET_MAX) - IPV4_HEADERS;
	return (mtu > IPV6_PACKET_MAX ? mtu : IPV6_PACKET_MAX) - IPV6_HEADERS;
}

void env_log(struct env *env, int level, const char *fmt, ...)
{
	char line[LOG_LINE_MAX];
	va_list args;

	if (!bucket_take(&env->log_bucket, env_now(env), LOG_RATE, LOG_BURST)) {
		env_count(env, COUNTER_LOG_SUPPRESSED);
		return;
	}
	va_start(args, fmt);
	vsnprintf(line, sizeof(line), fmt, args);
	va_end(args);
	log_line(level, "%s", line);
}

bool refusal_set(struct refusal *refusal, struct env *env, const struct lisp_addr *peer,
		 const char *reason)
{
	bool same = refusal->reason && !strcmp(refusal->reason, reason);
	uint64_t now = env_now(env);
	bool news = !same || !lisp_addr_equal(&refusal->peer, peer) ||
		    now - refusal->time >= REFUSAL_REPEAT;

	if (!same) {
		free(refusal->reason);
		refusal->reason = must_have(strdup(reason));
	}
	refusal->peer = *peer;
	refusal->time = now;
	return news;
}

void refusal_clear(struct refusal *refusal)
{
	free(refusal->reason);
	refusal->reason = NULL;
}

void refusal_json(const struct refusal *refusal, struct env *env, struct json_object *obj)
{
	struct json_object *last;

	if (!refusal->reason)
		return;
	last = lisp_json_object();
	lisp_json_set_string(last, "reason", refusal->reason);
	lisp_json_set_string(last, "from", lisp_addr_str(&refusal->peer));
	lisp_json_set_uint(last, "age", (env_now(env) - refusal->time) / SECONDS(1));
	lisp_json_set(obj, "last_refusal", last);
}
