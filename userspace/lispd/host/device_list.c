// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding a device, and asking for it to be looked at again */

#include "lispd/host/device.h"

#define SYNC_DELAY	5	/* ms */

struct device *device_by_ifindex(const struct devices *devices, unsigned int ifindex)
{
	for (size_t i = 0; i < devices->count; i++)
		if (devices->list[i]->xtr && devices->list[i]->link.ifindex == ifindex)
			return devices->list[i];
	return NULL;
}

struct device *device_by_instance(const struct devices *devices, uint32_t instance)
{
	for (size_t i = 0; i < devices->count; i++)
		if (devices->list[i]->xtr && devices->list[i]->xtr->instance == instance)
			return devices->list[i];
	return NULL;
}

size_t devices_attached(const struct devices *devices)
{
	size_t count = 0;

	for (size_t i = 0; i < devices->count; i++)
		count += !!devices->list[i]->xtr;
	return count;
}

static struct underlay_policy policy_of(const struct device *dev)
{
	return (struct underlay_policy){
		.mark = dev->link.opts.value[IFLA_LISP_FWMARK],
		.oif = dev->link.foreign_underlay ? 0 : dev->link.opts.value[IFLA_LISP_LINK],
		.tunnel = dev->link.ifindex,
	};
}

/* A Map-Server's other instances must keep out of the tunnels too. */
struct underlay_policy devices_policy(const struct devices *devices, uint32_t instance)
{
	const struct device *dev = device_by_instance(devices, instance);

	for (size_t i = 0; !dev && i < devices->count; i++) {
		struct underlay_policy policy = policy_of(devices->list[i]);

		if (devices->list[i]->xtr && (policy.mark || policy.oif))
			return policy;
	}
	return dev ? policy_of(dev) : (struct underlay_policy){ 0 };
}

void devices_schedule(struct devices *devices)
{
	if (devices->retrying)
		timer_stop(&devices->sync);
	devices->retrying = false;
	timer_ensure(&devices->sync, SYNC_DELAY);
}

void device_schedule(struct device *dev, unsigned int tables)
{
	dev->tables_due |= tables;
	devices_schedule(dev->devices);
}

void devices_underlay_changed(struct devices *devices)
{
	for (size_t i = 0; i < devices->count; i++)
		device_schedule(devices->list[i], BIT(LISP_TABLE_DATABASE));
}
