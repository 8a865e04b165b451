// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <string.h>

#include "lispctl/doctor/sysctl.h"
#include "lispctl/name.h"

static const char *family_dir(sa_family_t family)
{
	return family == AF_INET ? "ipv4" : "ipv6";
}

int sysctl_get(sa_family_t family, const char *iface, const char *name)
{
	char path[128];
	int value = -1;
	FILE *file;

	snprintf(path, sizeof(path), "/proc/sys/net/%s/conf/%s/%s", family_dir(family), iface,
		 name);
	file = fopen(path, "re");
	if (!file)
		return -1;
	if (fscanf(file, "%d", &value) != 1)
		value = -1;
	fclose(file);
	return value;
}

void sysctl_suggest(struct report *report, sa_family_t family, const char *iface, const char *name,
		    int value)
{
	/* sysctl would take a dot or an equals sign in the name for its own. */
	if (strchr(iface, '.') || strcmp(name_sh(iface), iface))
		report_command(report, "echo %d >/proc/sys/net/%s/conf/%s/%s", value,
			       family_dir(family), name_sh(iface), name);
	else
		report_command(report, "sysctl -w net.%s.conf.%s.%s=%d", family_dir(family), iface,
			       name, value);
}

/* The file has pairs of lines: names, and then their values. */
uint64_t rp_filter_drops(void)
{
	FILE *file = fopen("/proc/net/netstat", "re");
	int column = 0, wanted = -1;
	uint64_t drops = 0;
	char word[64];

	if (!file)
		return 0;
	while (fscanf(file, "%63s", word) == 1) {
		column = strchr(word, ':') ? 0 : column + 1;
		if (column == wanted) {
			drops = strtoull(word, NULL, 10);
			break;
		}
		if (!strcmp(word, "IPReversePathFilter"))
			wanted = column;
	}
	fclose(file);
	return drops;
}
