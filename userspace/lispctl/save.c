// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl save */
#include "lib/value.h"
#include "lispctl/commands.h"
#include "lispctl/entry.h"
#include "lispctl/kernel.h"
#include "lispctl/output.h"

const char save_help[] =
	"Usage: lispctl save [dev NAME]\n\n"
	"Prints the static entries of all four tables, of one device or of all, as a\n"
	"batch. \"lispctl -b FILE\" restores them once the devices exist.\n";

/* A router should take its peers' answers before it sends to them. */
static const enum lisp_table_id order[] = {
	LISP_TABLE_DATABASE, LISP_TABLE_PROXY_SOURCE, LISP_TABLE_PROXY_ETR, LISP_TABLE_CACHE,
};

struct saving {
	struct ctl *ctl;
	const char *dev;
	const char *table;
};

/* "replace", because lispd may have learned the key by the time that it is restored */
static int save_entry(const struct lisp_mapping *map, void *arg)
{
	struct saving *saving = arg;
	struct fold row = entry_row();
	struct json_object *obj;

	if (map->origin != LISP_ORIGIN_STATIC)
		return 0;
	if (saving->ctl->json) {
		obj = lisp_mapping_json(map, saving->dev);
		lisp_json_set_string(obj, "table", saving->table);
		print_json_item(saving->ctl, obj);
		return 0;
	}
	row.indent = 8;
	fold_add(&row, "%s replace", saving->table);
	entry_add(&row, map, false);
	entry_add_dev(&row, saving->dev);
	fold_end(&row);
	return 0;
}

enum ctl_status save_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	struct devices devices;
	enum ctl_status status = ctl_devices_of(ctl, args, &devices);

	for (size_t i = 0; !status && i < devices.count; i++) {
		for (size_t t = 0; !status && t < ARRAY_SIZE(order); t++) {
			struct lisp_table table = { devices.link[i].ifindex, order[t] };
			struct saving saving = {
				ctl, devices.link[i].name, lisp_name(lisp_table_names, table.id)
			};

			status = kernel_status(ctl_dump(ctl, table, save_entry, &saving));
		}
	}
	if (!status && ctl->json)
		print_json_end(ctl);
	return status;
}
