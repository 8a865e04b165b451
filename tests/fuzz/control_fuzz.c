// SPDX-License-Identifier: GPL-2.0-or-later
/* Both ends of the control socket: the input is a request to lispd, and an answer to lispctl. */

#include "lib/control.h"
#include "lispctl/commands.h"
#include "lispctl/daemon_status.h"
#include "world.h"

static struct json_object *answer;

/* There is one page. */
MOCK(lisp_control_call);
int __wrap_lisp_control_call(struct json_object *request, struct json_object **reply,
			     struct lisp_error *err)
{
	if (!answer)
		return lisp_fail(err, EBADMSG, "lispd hung up before it had answered");
	*reply = answer;
	answer = NULL;
	return 0;
}

static void print_answer(struct json_object *obj)
{
	static const struct command site = { .name = "site" };

	daemon_print_status(obj);
	for (int json = 0; json < 2; json++) {
		answer = json_object_get(obj);
		site_run(&(struct ctl){ .json = json }, &site, &(struct args){ 0 });
		require(!answer);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = world_command((const char *)data, size);
	struct json_object *obj;

	require(!strstr(text, "XYZZY") || memmem(data, size, "XYZ", 3));
	free(text);

	text = strndup((const char *)data, size);
	require(text);
	obj = json_tokener_parse(text);
	if (json_object_is_type(obj, json_type_object))
		print_answer(obj);
	json_object_put(obj);
	free(text);
	return 0;
}

/* No command changes anything, so one world serves all inputs. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	world_start(world_config("map-server 198.51.100.9 { key = 'XYZZY' }\n"
				 "device lisp0 { eid 10.1.0.0/24 { rloc 192.0.2.1 {} } }\n"
				 "site a { key = 'XYZZY' eid = { 10.2.0.0/16, 10.2.1.0/24 } }\n"
				 "site b { key = 'XYZZY' eid = { 10.2.2.0/24, 2001:db8::/32 } }"));
	return 0;
}
