// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <string.h>

#include "lispctl/kernel.h"
#include "lispctl/name.h"

enum ctl_status kernel_status(int ret)
{
	if (ret >= 0)
		return CTL_OK;

	switch (-ret) {
	case ENOENT:
	case ENODEV:
	case EMEDIUMTYPE:
		return CTL_NOT_FOUND;
	case LISP_ENOMODULE:
		return CTL_NO_MODULE;
	case EAGAIN:
	case EBADMSG:
	case EIO:
	case EMSGSIZE:
	case ENOBUFS:
	case ENOMEM:
		return CTL_FAILED;
	default:
		return CTL_REFUSED;
	}
}

enum ctl_status ctl_connect(struct ctl *ctl)
{
	return ctl->genl ? CTL_OK : kernel_status(lisp_genl_open(&ctl->genl, &ctl->err));
}

void ctl_disconnect(struct ctl *ctl)
{
	lisp_genl_close(ctl->genl);
	free(ctl->links);
	ctl->genl = NULL;
	ctl->links = NULL;
	ctl->n_links = 0;
}

static enum ctl_status list_links(struct ctl *ctl)
{
	struct lisp_link *links;
	int count = lisp_link_list(&links, &ctl->err);

	if (count < 0)
		return kernel_status(count);

	free(ctl->links);
	ctl->links = links;
	ctl->n_links = count;
	return CTL_OK;
}

static const struct lisp_link *link_named(const struct ctl *ctl, const char *name)
{
	for (size_t i = 0; i < ctl->n_links; i++)
		if (!strcmp(ctl->links[i].name, name))
			return &ctl->links[i];
	return NULL;
}

/* @text is the name as it is printed, or else as it is. */
static const struct lisp_link *known_link(const struct ctl *ctl, const char *text)
{
	char name[IF_NAMESIZE];

	if (!text)
		return ctl->n_links == 1 ? ctl->links : NULL;
	return (name_parse(name, text) ? link_named(ctl, name) : NULL) ?: link_named(ctl, text);
}

/* The kernel knows alternative names too, and what else a name may belong to. */
static enum ctl_status ask_for_link(struct ctl *ctl, const char *name,
				    const struct lisp_link **link)
{
	struct lisp_link found;
	int ret = lisp_link_get(name, &found, &ctl->err);

	if (ret)
		return kernel_status(ret);
	*link = link_named(ctl, found.name);
	if (*link)
		return CTL_OK;
	lisp_fail(&ctl->err, ENODEV, "device %s has just been created or renamed", name);
	return CTL_NOT_FOUND;
}

static enum ctl_status no_default_link(struct ctl *ctl)
{
	char names[256];
	size_t used = 0;

	if (!ctl->n_links) {
		lisp_fail(&ctl->err, ENODEV,
			  "there is no LISP device; \"ip link add type lisp\" creates one");
		return CTL_NOT_FOUND;
	}

	for (size_t i = 0; i < ctl->n_links; i++) {
		bool full = used + IF_NAMESIZE + sizeof(", , ...") > sizeof(names);

		used += snprintf(names + used, sizeof(names) - used, "%s%s", i ? ", " : "",
				 full ? "..." : ctl->links[i].name);
		if (full)
			break;
	}
	lisp_fail(&ctl->err, EINVAL, "there are %zu LISP devices; choose one with dev: %s",
		  ctl->n_links, names);
	return CTL_USAGE;
}

enum ctl_status ctl_device(struct ctl *ctl, const char *name, const struct lisp_link **link)
{
	enum ctl_status status;

	/* A batch lists the devices once, and again only when that list has no answer. */
	*link = known_link(ctl, name);
	if (*link)
		return CTL_OK;

	status = ctl_connect(ctl) ?: list_links(ctl);
	if (status)
		return status;
	*link = known_link(ctl, name);
	if (*link)
		return CTL_OK;
	return name ? ask_for_link(ctl, name, link) : no_default_link(ctl);
}

enum ctl_status ctl_devices(struct ctl *ctl, const char *name, struct devices *devices)
{
	enum ctl_status status = ctl_connect(ctl) ?: list_links(ctl);

	*devices = (struct devices){};
	if (status)
		return status;
	if (!name) {
		*devices = (struct devices){ ctl->links, ctl->n_links };
		return CTL_OK;
	}
	status = ctl_device(ctl, name, &devices->link);
	devices->count = !status;
	return status;
}

enum ctl_status ctl_devices_of(struct ctl *ctl, struct args *args, struct devices *devices)
{
	const char *name;

	*devices = (struct devices){};
	return args_only_dev(args, &name, &ctl->err) ? CTL_USAGE : ctl_devices(ctl, name, devices);
}

enum ctl_status ctl_devices_if_any(struct ctl *ctl, const char *name, struct devices *devices)
{
	enum ctl_status status = list_links(ctl);

	*devices = (struct devices){};
	return status || (!name && !ctl->n_links) ? status : ctl_devices(ctl, name, devices);
}

int ctl_dump(struct ctl *ctl, struct lisp_table table,
	     int (*fn)(const struct lisp_mapping *map, void *arg), void *arg)
{
	int ret = lisp_genl_dump(ctl->genl, table, fn, arg, &ctl->err);

	if (ret > 0)
		fputs("lispctl: warning: the table changed while it was being read\n", stderr);
	return ret;
}
