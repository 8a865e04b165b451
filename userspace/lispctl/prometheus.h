/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The text format of Prometheus, which wants the samples of a metric together.
 * So they are gathered first, in the form that "lispctl -j metrics" prints.
 */
#ifndef LISPCTL_PROMETHEUS_H
#define LISPCTL_PROMETHEUS_H

#include "lib/json.h"

/*
 * Adds a sample to @metrics, an object that has them by name. A name that ends in
 * _total is a counter's. @labels are pairs of a literal and a value, and then NULL.
 */
void metric_add(struct json_object *metrics, const char *name, const char *help,
		const char *const *labels, uint64_t value);
void metrics_print(struct json_object *metrics);

#define LABELS(...)	((const char *const[]){ __VA_ARGS__, NULL })

#endif
