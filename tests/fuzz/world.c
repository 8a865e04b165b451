// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/rand.h>

#include "world.h"

#define CACHE_LIMIT	8

static unsigned short random_state[3];

MOCK(RAND_bytes);
int __wrap_RAND_bytes(unsigned char *buf, int num)
{
	while (num--)
		*buf++ = nrand48(random_state) >> 16;
	return 1;
}

void fake_fail(const char *file, int line, const char *condition)
{
	fuzz_fail(file, line, condition);
}

/* The status of devices and ALTs, without the part that Linux has */
MOCK(devices_json);
void __wrap_devices_json(struct json_object *list)
{
	struct xtr *xtr;

	LIST_FOREACH(xtr, &xtrs, list)
		xtr_status(xtr, json_add_item(list));
}

MOCK(alt_links_json);
void __wrap_alt_links_json(struct json_object *list)
{
	if (alt_find(0))
		alt_json(alt_find(0), json_add_item(list));
}

char *world_command(const char *line, size_t len)
{
	struct json_object *reply = command_answer(line, len, true);
	char *text = strdup(lisp_json_text(reply, false));

	require(text && json_object_is_type(reply, json_type_object) && !strchr(text, '\n'));
	json_object_put(reply);
	return text;
}

void world_set_faults(unsigned int faults)
{
	fake.no_route = faults & FAULT_NO_IPV6 ? "*:*" : NULL;
	fake.link_down = faults & FAULT_LINK_DOWN ? "*" : NULL;
	fake.way = faults & FAULT_NO_SITE_ROUTE ? NET_WAY_NONE : NET_WAY_WHOLE;
	fake.refused = faults & FAULT_STATIC_IN_PLACE ? "*" : NULL;
	fake.refusal = EEXIST;
	fake.rloc_unused = faults & FAULT_RLOC_UNUSED;
	fake.alt_error = faults & FAULT_OVERLAY ? ENETDOWN : 0;
	fake.refused_origin = faults & FAULT_OVERLAY ? "*" : NULL;
}

struct config *world_config(const char *text)
{
	struct lisp_error err;
	struct config *config;

	if (config_parse(&config, "fuzz.conf", text, &err))
		fuzz_fail(__FILE__, __LINE__, err.msg);
	return config;
}

static void read_tables(void)
{
	struct xtr *xtr;

	LIST_FOREACH(xtr, &xtrs, list) {
		fake_fill_database(xtr);
		etr_start(xtr->etr);
	}
	for (size_t i = 0; i < env.config->n_alts; i++) {
		fake_alt_sync(alt_find(env.config->alts[i].instance), false);
		fake_alt_sync(alt_find(env.config->alts[i].instance), true);
	}
}

void world_configure(const struct config *config)
{
	fake_env_configure(config);
	read_tables();
}

void world_start(const struct config *config)
{
	memset(random_state, 0, sizeof(random_state));
	fake_env_start(config, NULL);
	fake.cache_limit = CACHE_LIMIT;
	world_set_faults(0);
	read_tables();
}

void world_stop(void)
{
	require(fake_env_stop());
}
