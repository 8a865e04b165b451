// SPDX-License-Identifier: GPL-2.0-or-later
#include <string.h>

#include "lispctl/lispctl.h"

const char *args_next(struct args *args)
{
	if (!args->count)
		return NULL;
	args->count--;
	return *args->word++;
}

const char *args_value(struct args *args, const char *keyword, struct lisp_error *err)
{
	const char *value = args_next(args);

	if (!value)
		lisp_fail(err, EINVAL, "%s needs a value", keyword);
	return value;
}

int args_unknown(const char *word, struct lisp_error *err)
{
	return lisp_fail(err, EINVAL, "unknown word \"%.64s\"", word);
}

int args_only_dev(struct args *args, const char **dev, struct lisp_error *err)
{
	const char *word;

	*dev = NULL;
	while ((word = args_next(args))) {
		if (strcmp(word, "dev"))
			return args_unknown(word, err);
		if (*dev)
			return lisp_fail(err, EINVAL, "dev is given twice");
		*dev = args_value(args, word, err);
		if (!*dev)
			return -EINVAL;
	}
	return 0;
}
