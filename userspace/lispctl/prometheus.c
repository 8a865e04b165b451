// SPDX-License-Identifier: GPL-2.0-or-later
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lispctl/member.h"
#include "lispctl/prometheus.h"

static struct json_object *new_metric(struct json_object *metrics, const char *name,
				      const char *help)
{
	bool counter = !strcmp(strrchr(name, '_') ?: "", "_total");
	struct json_object *metric = lisp_json_object();

	lisp_json_set_string(metric, "type", counter ? "counter" : "gauge");
	lisp_json_set_string(metric, "help", help);
	lisp_json_set(metric, "samples", lisp_json_array());
	if (json_object_object_add(metrics, name, metric))
		errx(EXIT_FAILURE, "out of memory");
	return metric;
}

void metric_add(struct json_object *metrics, const char *name, const char *help,
		const char *const *labels, uint64_t value)
{
	struct json_object *metric = member(metrics, name) ?: new_metric(metrics, name, help);
	struct json_object *sample = lisp_json_object(), *set = lisp_json_object();

	for (; labels && *labels; labels += 2)
		lisp_json_set_string(set, labels[0], labels[1]);
	lisp_json_set(sample, "labels", set);
	lisp_json_set_uint(sample, "value", value);
	lisp_json_append(member(metric, "samples"), sample);
}

/* lisp_json_string() has left no line feed, and nothing that is not UTF-8. */
static void print_label(char before, const char *name, const char *value)
{
	printf("%c%s=\"", before, name);
	for (; *value; value++) {
		if (*value == '\\' || *value == '"')
			putchar('\\');
		putchar(*value);
	}
	putchar('"');
}

static void print_sample(const char *name, struct json_object *sample)
{
	struct json_object *labels = member(sample, "labels");
	struct json_object_iter label;
	char before = '{';

	fputs(name, stdout);
	json_object_object_foreachC(labels, label) {
		print_label(before, label.key, json_object_get_string(label.val));
		before = ',';
	}
	printf("%s %llu\n", before == ',' ? "}" : "", member_uint(sample, "value"));
}

void metrics_print(struct json_object *metrics)
{
	struct json_object_iter metric;
	struct json_object *sample;

	json_object_object_foreachC(metrics, metric) {
		printf("# HELP %s %s\n", metric.key, member_text(metric.val, "help"));
		printf("# TYPE %s %s\n", metric.key, member_text(metric.val, "type"));
		for_each_item(sample, metric.val, "samples")
			print_sample(metric.key, sample);
	}
}
