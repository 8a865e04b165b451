// SPDX-License-Identifier: GPL-2.0
/* What ethtool sees of a device */

#include <linux/ethtool.h>

#include "datapath/dev.h"
#include "device.h"

#define STATS_COUNT	(__LISP_A_STATS_MAX - LISP_STATS_FIRST)

static void lisp_get_drvinfo(struct net_device *dev, struct ethtool_drvinfo *info)
{
	strscpy(info->driver, KBUILD_MODNAME, sizeof(info->driver));
}

static int lisp_stats_count(struct net_device *dev, int set)
{
	return set == ETH_SS_STATS ? STATS_COUNT : -EOPNOTSUPP;
}

static void lisp_stats_names(struct net_device *dev, u32 set, u8 *names)
{
	unsigned int i;

	for (i = LISP_STATS_FIRST; i < __LISP_A_STATS_MAX; i++, names += ETH_GSTRING_LEN)
		strscpy_pad(names, lisp_stats_name(i), ETH_GSTRING_LEN);
}

static void lisp_stats_ethtool(struct net_device *dev, struct ethtool_stats *stats, u64 *data)
{
	u64 values[__LISP_A_STATS_MAX];

	lisp_stats_read(netdev_priv(dev), values);
	memcpy(data, &values[LISP_STATS_FIRST], STATS_COUNT * sizeof(*data));
}

const struct ethtool_ops lisp_ethtool_ops = {
	.get_drvinfo		= lisp_get_drvinfo,
	.get_link		= ethtool_op_get_link,
	.get_sset_count		= lisp_stats_count,
	.get_strings		= lisp_stats_names,
	.get_ethtool_stats	= lisp_stats_ethtool,
};
