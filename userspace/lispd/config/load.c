// SPDX-License-Identifier: GPL-2.0-or-later
/* From a file to a configuration, in three steps */

#include <errno.h>
#include <stdlib.h>

#include "lib/text.h"
#include "lispd/alloc.h"
#include "lispd/config/internal.h"

static const struct config defaults = {
	.reply_rate = 1000,
	.request_rate = 500,
	.max_ttl = 24 * 60 * 60,
	/* RFC 9301 8.2 */
	.register_interval = 60,
	.registration_timeout = 3 * 60,
	.min_prefix_ipv4 = 8,
	.min_prefix_ipv6 = 16,
};

int config_parse(struct config **config, const char *path, const char *text,
		 struct lisp_error *err)
{
	struct loader ld = { .path = path, .err = err, .config = zalloc(sizeof(*ld.config)) };
	char *screened = config_screen(&ld, text);
	bool ok;

	*ld.config = defaults;
	ok = screened && config_read_sections(&ld, screened) && config_check(&ld);

	config_wipe(screened);
	free(ld.section_lines);
	config_device_release(&ld.device);
	config_site_release(&ld.site);
	config_mapping_release(&ld.mapping);
	config_mapping_release(&ld.change);
	free(ld.alt.blocks);
	if (!ok) {
		config_free(ld.config);
		return -EINVAL;
	}
	*config = ld.config;
	return 0;
}

int config_load(struct config **config, const char *path, struct lisp_error *err)
{
	char *text;
	int ret;

	ret = lisp_text_load(path, CONFIG_FILE_MAX, &text, err);
	if (ret)
		return ret;
	ret = config_parse(config, path, text, err);
	config_wipe(text);
	return ret;
}
