// SPDX-License-Identifier: GPL-2.0-or-later
/* The state.json of version 1. What is accepted gives usable nonces and versions. */

#include "lib/json.h"
#include "lispd/core/state.h"
#include "lispd/core/version.h"
#include "world.h"

#define FLOOR	1000

static void check_versions(struct state *state)
{
	struct json_object *after = lisp_json_object();
	struct lisp_addr rloc = { .family = AF_INET, .bytes = { 192, 0, 2, 1 } };
	struct lisp_locator locator = lisp_locator_default(&rloc);
	struct lisp_mapping map = { .locators = &locator, .n_locators = 1, .version = 7 };
	uint16_t version;

	require(!lisp_prefix_parse(&map.key.eid, "10.1.0.0/24", NULL));
	version = version_assign(state_versions(state, 0), after, &map, 0, true);
	require(version >= 1 && version <= LISP_MAP_VERSION_MAX);
	state_set_versions(state, 0, after, NULL);

	after = lisp_json_object();
	require(version_assign(state_versions(state, 0), after, &map, version, true) == version);
	json_object_put(after);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct config *config;
	struct lisp_error err = { "" };
	struct state *state;
	int ret;

	/* For its clock */
	if (!config)
		world_start(config = world_config("device lisp0 {}"));
	state = state_new(FLOOR);
	ret = state_parse(state, (const char *)data, size, &err);
	if (ret) {
		require(ret == -EBADMSG && err.msg[0]);
	} else {
		uint64_t nonce = state_next_nonce(state);

		require(nonce > FLOOR && state_next_nonce(state) > nonce);
		require(state_nonce_is_ours(state, nonce));
		require(!state_nonce_is_ours(state, nonce - 1));
		check_versions(state);
	}
	state_free(state);
	return 0;
}
