// SPDX-License-Identifier: GPL-2.0-or-later
/* The alt sections: a device and a routing table for each, behind struct overlay */

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/json.h"
#include "lispd/alloc.h"
#include "lispd/host/alt.h"
#include "lispd/host/device.h"

#define RETRY_DELAY	SECONDS(2)
#define SYNC_REST	10		/* times as long as the last one took */

static struct alt_link *link_by_name(const struct alt_links *links, const char *name)
{
	struct alt_link *link;

	LIST_FOREACH(link, &links->list, link)
		if (!strcmp(link->name, name))
			break;
	return link;
}

/* Only a role asks, and each has its link. */
static struct alt_link *link_of(struct overlay *overlay, uint32_t instance)
{
	struct alt_link *link;

	LIST_FOREACH(link, &container_of(overlay, struct host, overlay)->alt_links->list, link)
		if (link->instance == instance)
			break;
	return link;
}

static int send_packet(struct overlay *overlay, uint32_t instance, const uint8_t *packet,
		       size_t len, struct lisp_error *err)
{
	return alt_tun_send(link_of(overlay, instance), packet, len, err);
}

static int originate(struct overlay *overlay, uint32_t instance, const struct lisp_prefix *eid,
		     bool present, struct lisp_error *err)
{
	return alt_routes_set(link_of(overlay, instance), eid, present, err);
}

/* The destination is being resolved by now, so the device holds the packet this time. */
static void give_back(struct overlay *overlay, uint32_t instance, const uint8_t *packet, size_t len)
{
	struct host *host = container_of(overlay, struct host, overlay);
	const struct device *dev = device_by_instance(host->devices, instance);
	struct alt_links *links = host->alt_links;
	struct sockaddr_ll to = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(packet[0] >> 4 == 4 ? ETH_P_IP : ETH_P_IPV6),
		.sll_ifindex = dev->link.ifindex,
	};

	if (links->packets < 0)
		links->packets = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (links->packets >= 0 &&
	    sendto(links->packets, packet, len, 0, (struct sockaddr *)&to, sizeof(to)) >= 0)
		return;
	env_count(&host->env, COUNTER_TX_ERRORS);
	env_warn(&host->env, "%s: lost a packet that could not be a Data-Probe: %s",
		 dev->link.name, strerror(errno));
}

static bool sync_link(struct alt_link *link)
{
	struct lisp_error err = { 0 };
	int ret = alt_tun_open(link, &err) ?: alt_routes_sync(link, &err);

	if (ret)
		alt_lost_track(link->alt);
	if (ret < 0 && strcmp(link->problem.msg, err.msg))
		env_warn(&link->links->host->env, "%s: %s", link->name, err.msg);
	link->problem = ret < 0 ? err : (struct lisp_error){ 0 };
	link->read_whole = !ret;
	return ret >= 0;
}

/* Only the changes that were made during a dump tell whether it can be believed. */
static void end_sync(struct alt_link *link)
{
	if (link->read_whole && !link->links->overrun)
		alt_sync_end(link->alt);
	if ((!link->read_whole && !link->problem.msg[0]) || alt_wants_sync(link->alt))
		alt_routes_sync_soon(link->links);
}

static void sync_all(struct timer *timer)
{
	struct alt_links *links = container_of(timer, struct alt_links, sync);
	struct env *env = &links->host->env;
	uint64_t start = env_now(env);
	struct alt_link *link;
	bool again, ok = true;

	/* What is queued is older than what was lost, and must not follow the dump. */
	if (links->overrun)
		alt_routes_drain(links);
	links->overrun = false;
	LIST_FOREACH(link, &links->list, link)
		ok &= sync_link(link);
	alt_routes_catch_up(links);
	LIST_FOREACH(link, &links->list, link)
		end_sync(link);
	links->next_sync = env_now(env) + SYNC_REST * (env_now(env) - start);
	again = timer_pending(timer);
	timer_stop(timer);
	if (again)
		alt_routes_sync_soon(links);
	else if (!ok)
		timer_start(timer, RETRY_DELAY);
}

static void free_link(struct alt_link *link)
{
	if (link->alt && alt_tun_persists(link))
		alt_routes_flush(link);
	alt_tun_close(link);
	LIST_REMOVE(link, link);
	free(link);
}

static void close_if_idle(struct alt_links *links)
{
	if (!LIST_EMPTY(&links->list))
		return;
	timer_stop(&links->sync);
	alt_routes_close(links);
}

static int prepare_link(struct alt_links *links, const struct config_alt *conf,
			struct lisp_error *err)
{
	struct alt_link *link = link_by_name(links, conf->name);

	if (link && (link->instance != conf->instance || strcmp(link->vrf, conf->vrf) ||
		     (conf->table && link->table != conf->table)))
		return lisp_fail(err, EBUSY,
				 "its table, vrf and instance cannot change while lispd runs");
	if (link)
		return 0;

	link = zalloc(sizeof(*link));
	link->links = links;
	link->table = conf->table;
	link->instance = conf->instance;
	memcpy(link->name, conf->name, IF_NAMESIZE);
	memcpy(link->vrf, conf->vrf, IF_NAMESIZE);
	LIST_INSERT_HEAD(&links->list, link, link);
	return alt_routes_open(links, err) ?: alt_tun_open(link, err);
}

/* The configuration cannot tell which table a VRF has. */
static int check_table(const struct alt_links *links, const struct config *config, size_t index,
		       struct lisp_error *err)
{
	uint32_t table = link_by_name(links, config->alts[index].name)->table;

	for (size_t i = 0; i < index; i++)
		if (link_by_name(links, config->alts[i].name)->table == table)
			return lisp_fail(err, EBUSY, "table %u is that of alt %s", table,
					 config->alts[i].name);
	return 0;
}

int alt_links_prepare(struct alt_links *links, const struct config *config, const char *path,
		      struct lisp_error *err)
{
	struct alt_link *link, *next;
	int ret = 0;

	for (size_t i = 0; !ret && i < config->n_alts; i++) {
		const struct config_alt *conf = &config->alts[i];

		ret = prepare_link(links, conf, err) ?: check_table(links, config, i, err);
		if (ret)
			lisp_fail(err, -ret, "%s:%d: alt %s: %s", path, conf->line, conf->name,
				  err->msg);
	}
	if (!ret)
		return 0;

	for (link = LIST_FIRST(&links->list); link; link = next) {
		next = LIST_NEXT(link, link);
		if (!link->alt)
			free_link(link);
	}
	close_if_idle(links);
	return ret;
}

static bool is_configured(const struct config *config, const struct alt_link *link)
{
	for (size_t i = 0; i < config->n_alts; i++)
		if (!strcmp(config->alts[i].name, link->name))
			return true;
	return false;
}

void alt_links_commit(struct alt_links *links)
{
	struct env *env = &links->host->env;
	struct alt_link *link, *next;

	for (link = LIST_FIRST(&links->list); link; link = next) {
		next = LIST_NEXT(link, link);
		if (!is_configured(env->config, link))
			free_link(link);
	}
	LIST_FOREACH(link, &links->list, link) {
		/* What a crash has left behind */
		if (!link->alt)
			alt_routes_flush(link);
		link->alt = alt_find(env, link->instance);
	}
	close_if_idle(links);
	if (!LIST_EMPTY(&links->list))
		sync_all(&links->sync);
}

struct json_object *alt_links_json(struct alt_links *links)
{
	const struct config *config = links->host->env.config;
	struct json_object *list = lisp_json_array();

	for (size_t i = 0; i < config->n_alts; i++) {
		const struct alt_link *link = link_by_name(links, config->alts[i].name);
		struct json_object *obj = lisp_json_object();

		lisp_json_set_string(obj, "dev", link->name);
		lisp_json_set_uint(obj, "table", link->table);
		if (link->vrf[0])
			lisp_json_set_string(obj, "vrf", link->vrf);
		if (link->problem.msg[0])
			lisp_json_set_string(obj, "reason", link->problem.msg);
		alt_json(link->alt, obj);
		lisp_json_append(list, obj);
	}
	return list;
}

void alt_links_open(struct host *host)
{
	struct alt_links *links = zalloc(sizeof(*links));

	links->host = host;
	links->packets = -1;
	timer_init(&links->sync, &host->clock, sync_all);
	host->alt_links = links;
	host->overlay = (struct overlay){
		.send = send_packet, .originate = originate, .give_back = give_back
	};
}

void alt_links_close(struct alt_links *links)
{
	if (!links)
		return;
	while (!LIST_EMPTY(&links->list))
		free_link(LIST_FIRST(&links->list));
	close_if_idle(links);
	if (links->packets >= 0)
		close(links->packets);
	free(links);
}
