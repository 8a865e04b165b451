// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>

#include "lib/value.h"
#include "lispctl/args.h"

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

int args_pairs(struct args *args, const char *const *keywords, const char **values,
	       struct lisp_error *err)
{
	const char *word;

	while ((word = args_next(args))) {
		int keyword = lisp_name_parse(keywords, "keyword", word, NULL);

		if (keyword < 0)
			return args_unknown(word, err);
		if (values[keyword])
			return lisp_fail(err, EINVAL, "%s is given twice", word);
		values[keyword] = args_value(args, word, err);
		if (!values[keyword])
			return -EINVAL;
	}
	return 0;
}

int args_only_dev(struct args *args, const char **dev, struct lisp_error *err)
{
	static const char *const keywords[] = { "dev", NULL };

	*dev = NULL;
	return args_pairs(args, keywords, dev, err);
}
