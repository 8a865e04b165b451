// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lispctl -b, from the bytes of the file to a mock of the kernel. Whatever it
 * would store must, as "show" prints it, be read back as the same mapping.
 */

#include "fuzz.h"
#include "lispctl/batch.h"
#include "lispctl/dispatch.h"
#include "lispctl/entry.h"
#include "lispctl/kernel.h"
#include "lispctl/syntax.h"

#define PATH		"fuzz.batch"
#define REFUSED_LENGTH	13	/* of the prefixes that the kernel has already */

static unsigned long stores;

static int store(const struct lisp_mapping *map, struct lisp_error *err)
{
	char *line, *words[1024];
	struct args args = { .word = words };
	size_t size;
	FILE *out = open_memstream(&line, &size);
	struct request req;

	stores++;
	entry_add(&(struct fold){ .out = out }, map, true);
	fclose(out);
	args.count = batch_split(line, words, ARRAY_SIZE(words), err);
	/* An entry of proxy-source has neither locators nor an action. */
	if (request_parse(&req, &args, map->n_locators || map->has_action ? WORDS_MAPPING :
			  WORDS_KEY | BIT(WORD_ORIGIN), err))
		fuzz_fail(__FILE__, __LINE__, err->msg);
	require(lisp_mapping_equal(&req.map, map));
	lisp_mapping_release(&req.map);
	free(line);
	return map->key.eid.len == REFUSED_LENGTH ? lisp_fail(err, EEXIST, "it exists") : 0;
}

MOCK(lisp_genl_store_batch);
int __wrap_lisp_genl_store_batch(struct lisp_genl *genl, struct lisp_table table, bool replace,
				 const struct lisp_mapping *maps, size_t count, size_t *stored,
				 struct lisp_error *err)
{
	require(count && count <= LISP_BATCH_MAX);
	for (*stored = 0; *stored < count; ++*stored)
		if (store(&maps[*stored], err))
			return -EEXIST;
	return 0;
}

MOCK(lisp_genl_del);
int __wrap_lisp_genl_del(struct lisp_genl *genl, struct lisp_table table,
			 const struct lisp_key *key, int origin, struct lisp_error *err)
{
	require(key->eid.addr.family);
	return lisp_fail(err, ENOENT, "no such mapping");
}

MOCK(lisp_genl_flush);
int __wrap_lisp_genl_flush(struct lisp_genl *genl, struct lisp_table table, int origin,
			   struct lisp_error *err)
{
	require(origin >= LISP_ORIGIN_ANY && origin <= LISP_ORIGIN_GLEANED);
	return 0;
}

MOCK(lisp_genl_get);
int __wrap_lisp_genl_get(struct lisp_genl *genl, struct lisp_table table,
			 const struct lisp_key *key, bool exact, struct lisp_mapping *map,
			 struct lisp_error *err)
{
	*map = (struct lisp_mapping){ .key = *key, .has_action = true };
	return 0;
}

MOCK(lisp_genl_dump);
int __wrap_lisp_genl_dump(struct lisp_genl *genl, struct lisp_table table,
			  int (*fn)(const struct lisp_mapping *map, void *arg), void *arg,
			  struct lisp_error *err)
{
	return 0;
}

MOCK(lisp_genl_open);
int __wrap_lisp_genl_open(struct lisp_genl **genl, struct lisp_error *err)
{
	*genl = NULL;
	return 0;
}

MOCK(lisp_link_list);
int __wrap_lisp_link_list(struct lisp_link **links, struct lisp_error *err)
{
	*links = fuzz_copy(&(struct lisp_link){ .ifindex = 2, .name = "lisp0" }, sizeof(**links));
	return 1;
}

MOCK(lisp_link_get);
int __wrap_lisp_link_get(const char *name, struct lisp_link *link, struct lisp_error *err)
{
	return lisp_fail(err, ENODEV, "no such device");
}

typeof(command_run) __real_command_run;

/* The other commands wait, or talk to somebody. */
MOCK(command_run);
enum ctl_status __wrap_command_run(struct ctl *ctl, struct args *args)
{
	static const char *const allowed[] = { "map", "db", "proxy-etr", "proxy-source", "help" };

	for (size_t i = 0; i < ARRAY_SIZE(allowed); i++)
		if (!strcmp(args->word[0], allowed[i]))
			return __real_command_run(ctl, args);
	lisp_fail(&ctl->err, EPERM, "not in this test");
	return CTL_REFUSED;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct ctl ctl = { .json = size & 2 };

	fuzz_file(PATH, data, size);
	if (batch_run(&ctl, PATH, size & 1))
		require(strstr(ctl.err.msg, PATH) && !strchr(ctl.err.msg, '\n'));
	ctl_disconnect(&ctl);
	return 0;
}

/* Were a mock bypassed, every line would fail before it got anywhere. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	static const char line[] = "map add 10.2.0.0/24 rloc 192.0.2.2";

	LLVMFuzzerTestOneInput((const uint8_t *)line, strlen(line));
	require(stores == 1);
	return 0;
}
