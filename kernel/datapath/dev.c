// SPDX-License-Identifier: GPL-2.0
/* What identifies a LISP device, and its counters in sum */

#include "datapath/dev.h"
#include "datapath/port.h"

unsigned int lisp_net_id __read_mostly;

const struct device_type lisp_device_type = {
	.name = LISP_LINK_KIND,
};

/* The caller holds RTNL or the lock of the device's mappings, which keeps its port alive. */
void lisp_stats_read(struct lisp_dev *lisp, u64 values[__LISP_A_STATS_MAX])
{
	const struct lisp_port *port = lisp_config(lisp)->port;
	struct rtnl_link_stats64 link = {};
	unsigned int i;

	for (i = 0; i < __LISP_A_STATS_MAX; i++)
		values[i] = lisp_counter_sum(lisp->counters, i) +
			    lisp_counter_sum(port->counters, i);

	dev_fetch_sw_netstats(&link, lisp->dev->tstats);
	values[LISP_A_STATS_TX_PACKETS] = link.tx_packets;
	values[LISP_A_STATS_TX_BYTES] = link.tx_bytes;
	values[LISP_A_STATS_RX_PACKETS] = link.rx_packets;
	values[LISP_A_STATS_RX_BYTES] = link.rx_bytes;
	values[LISP_A_STATS_CACHE_ENTRIES] = READ_ONCE(lisp->db.tables[LISP_TABLE_CACHE].count);
	values[LISP_A_STATS_CACHE_EVICTIONS] = atomic64_read(&lisp->db.evictor.evictions);
	values[LISP_A_STATS_DATABASE_ENTRIES] =
		READ_ONCE(lisp->db.tables[LISP_TABLE_DATABASE].count);
	values[LISP_A_STATS_HELD_DESTINATIONS] = READ_ONCE(lisp->pending.destinations);
	values[LISP_A_STATS_HELD_BYTES] = READ_ONCE(lisp->pending.bytes);
}
