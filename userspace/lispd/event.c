// SPDX-License-Identifier: GPL-2.0-or-later
/* What the kernel reports about a device, and which role that is for */

#include "lib/events.h"
#include "lispd/etr/etr.h"
#include "lispd/itr/probe.h"
#include "lispd/rloc.h"
#include "lispd/router.h"

/* A gleaned RLOC is whatever a packet claimed, so it is sent nothing unasked. */
static void used(struct xtr *xtr, const struct lisp_mapping *map, const struct lisp_addr *src)
{
	if (map->origin == LISP_ORIGIN_GLEANED)
		return;
	prober_used(xtr->prober, map);
	if (src->family && !prefix_is_group(&map->key.eid))
		etr_sent_to(xtr->etr, map, src);
}

static void cache_event(struct itr *itr, const struct lisp_event *event)
{
	switch (event->cmd) {
	case LISP_CMD_MISS_NTF:
		if (event->rloc.family)
			itr_glean(itr, &event->packet_dst, &event->packet_src, &event->rloc);
		else if (event->reason)
			itr_stranger(itr, &event->packet_dst, &event->packet_src);
		else if (event->data_len)
			itr_miss_packet(itr, &event->packet_dst, &event->packet_src, event->data,
					event->data_len);
		else
			itr_miss(itr, &event->packet_dst, &event->packet_src);
		break;
	case LISP_CMD_REFRESH_NTF:
		if (event->map.origin != LISP_ORIGIN_LEARNED)
			break;
		if (event->reason)
			itr_doubt(itr, &event->map.key.eid, &event->packet_dst);
		else if (lisp_key_has_source(&event->map.key))
			itr_refresh_class(itr, &event->map.key.eid, &event->packet_dst,
					  &event->packet_src);
		else
			itr_refresh(itr, &event->map.key.eid, &event->packet_dst);
		break;
	case LISP_CMD_MAP_NEW_NTF:
		itr_cache_adopt(itr_cache(itr), &event->map);
		break;
	case LISP_CMD_MAP_DEL_NTF:
		if (event->map.origin != LISP_ORIGIN_GLEANED)
			itr_cache_lost(itr_cache(itr), &event->map.key);
		break;
	case LISP_CMD_MAP_EXPIRE_NTF:
		if (event->map.origin < LISP_ORIGIN_LEARNED)
			itr_cache_lost(itr_cache(itr), &event->map.key);
		else if (event->map.origin == LISP_ORIGIN_LEARNED)
			itr_cache_expired(itr_cache(itr), &event->map.key);
		break;
	case LISP_CMD_MAP_FLUSH_NTF:
		if (event->origin == LISP_ORIGIN_ANY || event->origin == LISP_ORIGIN_LEARNED)
			itr_cache_clear(itr_cache(itr));
		else
			itr_cache_lost_stand_ins(itr_cache(itr));
		break;
	}
}

static void database_event(struct etr *etr, const struct lisp_event *event)
{
	if (event->cmd == LISP_CMD_MAP_NEW_NTF)
		etr_set(etr, &event->map);
	else if (event->cmd == LISP_CMD_MAP_DEL_NTF)
		etr_unset(etr, &event->map.key);
	else if (event->cmd == LISP_CMD_STALE_NTF)
		etr_stale_sender(etr, &event->rloc, &event->packet_dst, &event->packet_src);
}

void xtr_event(struct xtr *xtr, const struct lisp_event *event)
{
	if (event->cmd == LISP_CMD_USED_NTF)
		used(xtr, &event->map, &event->packet_src);
	else if (event->cmd == LISP_CMD_RLOC_NTF)
		prober_hint(xtr->prober, &event->rloc);
	else if (event->table.id == LISP_TABLE_CACHE)
		cache_event(xtr->itr, event);
	else if (event->table.id == LISP_TABLE_DATABASE)
		database_event(xtr->etr, event);
}
