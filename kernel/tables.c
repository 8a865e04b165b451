// SPDX-License-Identifier: GPL-2.0
/* What a device does when its mappings change */

#include "datapath/mtu.h"
#include "datapath/route.h"
#include "device.h"
#include "event/event.h"
#include "group.h"

/* The database changes with RTNL held, until the device is being deleted. */
static bool lisp_is_live_database(struct lisp_mapdb *db, enum lisp_table_id id)
{
	return id == LISP_TABLE_DATABASE && !db->dead;
}

static int lisp_tables_attach(struct lisp_mapdb *db, enum lisp_table_id id,
			      const struct lisp_mapping *map, struct netlink_ext_ack *extack)
{
	if (!lisp_is_live_database(db, id))
		return 0;
	if (lisp_mapping_is_group(map))
		return lisp_groups_join(lisp_of_db(db), map->locset, extack);
	lisp_mtu_add_locators(lisp_of_db(db), map->locset);
	return 0;
}

static void lisp_tables_detach(struct lisp_mapdb *db, enum lisp_table_id id,
			       const struct lisp_mapping *map)
{
	if (!lisp_is_live_database(db, id))
		return;
	if (lisp_mapping_is_group(map))
		lisp_groups_leave(lisp_of_db(db), map->locset);
	else
		lisp_mtu_del_locators(lisp_of_db(db), map->locset);
}

static void lisp_tables_changed(struct lisp_mapdb *db, enum lisp_table_id id,
				struct lisp_mapping *map, struct lisp_mapping *old, u8 event)
{
	lisp_notify_mapping(&lisp_of_db(db)->events, id, map, old, event);
}

static void lisp_tables_flushed(struct lisp_mapdb *db, enum lisp_table_id id, int origin)
{
	lisp_notify_flush(&lisp_of_db(db)->events, id, origin);
}

static void lisp_tables_answered(struct lisp_mapdb *db, const struct lisp_key *key)
{
	lisp_pending_release(lisp_of_db(db), key);
}

const struct lisp_mapdb_ops lisp_device_mapdb_ops = {
	.rloc_priv_size	= sizeof(struct lisp_rloc_route),
	.rloc_init	= lisp_rloc_route_init,
	.rloc_free	= lisp_rloc_route_free,
	.attach		= lisp_tables_attach,
	.detach		= lisp_tables_detach,
	.changed	= lisp_tables_changed,
	.flushed	= lisp_tables_flushed,
	.answered	= lisp_tables_answered,
};
