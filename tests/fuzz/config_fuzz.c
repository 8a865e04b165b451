// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lispd.conf, from the bytes of the file on. A refusal is one line that names the
 * file, and the roles can run whatever is accepted.
 */

#include "world.h"

#define PATH	"fuzz.conf"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct lisp_error err = { "" };
	struct config *config;

	fuzz_file(PATH, data, size);
	if (config_load(&config, PATH, &err)) {
		require(!strncmp(err.msg, PATH ":", strlen(PATH ":")) && !strchr(err.msg, '\n'));
		return 0;
	}
	world_start(config);
	fake_advance(100);
	world_stop();
	config_free(config);
	return 0;
}

/* Were files read in a way that fuzz_file() does not serve, every input would be refused. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	static const char text[] = "site a { key-file = key eid = 10.1.0.0/24 }";
	struct lisp_error err;
	struct config *config;

	fuzz_file("./key", "secret\n", strlen("secret\n"));
	fuzz_file(PATH, text, strlen(text));
	if (config_load(&config, PATH, &err))
		fuzz_fail(__FILE__, __LINE__, err.msg);
	config_free(config);
	return 0;
}
