// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/text.h"

#define CHUNK		16384
#define SNIFF_LEN	4
#define UTF8_BOM	"\xef\xbb\xbf"

struct lisp_text {
	int fd;
	bool started;
	bool at_eof;
	bool after_cr;
	const char *encoding;		/* NULL if bytes pass unchanged */
	iconv_t decoder;
	unsigned long lineno;
	size_t raw_len;			/* read, and not yet decoded */
	size_t pos, len;		/* of utf8 */
	char raw[CHUNK];
	char utf8[CHUNK];
	char line[LISP_TEXT_LINE_MAX + 1];
};

struct lisp_text *lisp_text_new(int fd)
{
	struct lisp_text *text = calloc(1, sizeof(*text));

	if (text)
		text->fd = fd;
	return text;
}

void lisp_text_free(struct lisp_text *text)
{
	if (!text)
		return;
	if (text->encoding)
		iconv_close(text->decoder);
	/* It may have read a key. */
	explicit_bzero(text, sizeof(*text));
	free(text);
}

unsigned long lisp_text_lineno(const struct lisp_text *text)
{
	return text->lineno;
}

/* Takes what is there and no more, so that a pipe is served line by line. */
static int read_raw(struct lisp_text *text, struct lisp_error *err)
{
	ssize_t len;

	do {
		len = read(text->fd, text->raw + text->raw_len, CHUNK - text->raw_len);
	} while (len < 0 && errno == EINTR);
	if (len < 0)
		return lisp_fail_errno(err, "cannot read");

	text->at_eof = !len;
	text->raw_len += len;
	return 0;
}

/* By the byte-order mark, or by the NUL in a first character from ASCII */
static const char *sniff(const char *s, size_t len)
{
	if (len >= 4 && !memcmp(s, "\xff\xfe\0\0", 4))
		return "UTF-32LE";
	if (len >= 4 && !memcmp(s, "\0\0\xfe\xff", 4))
		return "UTF-32BE";
	if (len >= 2 && (!memcmp(s, "\xff\xfe", 2) || (s[0] && !s[1])))
		return "UTF-16LE";
	if (len >= 2 && (!memcmp(s, "\xfe\xff", 2) || (!s[0] && s[1])))
		return "UTF-16BE";
	return NULL;
}

static int start(struct lisp_text *text, struct lisp_error *err)
{
	const char *encoding;
	int ret;

	while (text->raw_len < SNIFF_LEN && !text->at_eof) {
		ret = read_raw(text, err);
		if (ret)
			return ret;
	}

	encoding = sniff(text->raw, text->raw_len);
	if (encoding) {
		text->decoder = iconv_open("UTF-8", encoding);
		if (text->decoder == (iconv_t)-1)
			return lisp_fail_errno(err, "cannot decode %s", encoding);
	}
	text->encoding = encoding;
	text->started = true;
	return 0;
}

/* Moves what it can from raw to utf8. False if that stopped at an invalid character. */
static bool decode(struct lisp_text *text)
{
	char *in = text->raw, *out = text->utf8;
	size_t room = CHUNK;
	bool valid;

	text->pos = 0;
	if (!text->encoding) {
		memcpy(out, in, text->raw_len);
		text->len = text->raw_len;
		text->raw_len = 0;
		return true;
	}

	valid = iconv(text->decoder, &in, &text->raw_len, &out, &room) != (size_t)-1 ||
		errno != EILSEQ;
	memmove(text->raw, in, text->raw_len);
	text->len = CHUNK - room;
	return valid;
}

/* Returns 1 once utf8 has more, or 0 at the end. The text before an error comes first. */
static int refill(struct lisp_text *text, struct lisp_error *err)
{
	int ret = text->started ? 0 : start(text, err);

	while (!ret) {
		bool valid = decode(text);

		if (text->len)
			return 1;
		if (!valid || (text->at_eof && text->raw_len))
			return lisp_fail(err, EILSEQ, "not valid %s", text->encoding);
		if (text->at_eof)
			break;
		ret = read_raw(text, err);
	}
	return ret;
}

bool lisp_text_has_line(const struct lisp_text *text)
{
	size_t from = text->pos + text->after_cr;

	return from < text->len && memchr(text->utf8 + from, '\n', text->len - from);
}

/* Copies at once what needs no second look. Returns the line's new length. */
static size_t copy_plain(struct lisp_text *text, size_t len)
{
	const char *from = text->utf8 + text->pos;
	size_t n = 0, most = text->len - text->pos;

	if (most > LISP_TEXT_LINE_MAX - len)
		most = LISP_TEXT_LINE_MAX - len;
	while (n < most && (signed char)from[n] > '\r')
		n++;
	memcpy(text->line + len, from, n);
	text->pos += n;
	return len + n;
}

int lisp_text_next(struct lisp_text *text, char **line, struct lisp_error *err)
{
	size_t len = 0;

	text->lineno++;
	for (;;) {
		int ret = text->pos < text->len ? 1 : refill(text, err);
		bool after_cr = text->after_cr;
		char c;

		if (ret < 0)
			return ret;
		if (!ret && !len) {
			text->lineno--;
			return 0;
		}
		if (!ret)
			break;

		c = text->utf8[text->pos++];
		text->after_cr = c == '\r';
		if (c == '\n' && after_cr)
			continue;
		if (c == '\n' || c == '\r')
			break;
		if (!c)
			return lisp_fail(err, EILSEQ, "a NUL character: this is not a text file");
		if (len == LISP_TEXT_LINE_MAX)
			return lisp_fail(err, E2BIG, "the line is longer than %d bytes",
					 LISP_TEXT_LINE_MAX);
		text->line[len++] = c;

		/* Files joined with cat have a mark at the start of any line. */
		if (len == strlen(UTF8_BOM) && !memcmp(text->line, UTF8_BOM, len))
			len = 0;
		len = copy_plain(text, len);
	}

	text->line[len] = '\0';
	*line = text->line;
	return 1;
}

static int too_large(size_t max, struct lisp_error *err)
{
	return lisp_fail(err, EFBIG, "the file is larger than %zu bytes", max);
}

static int copy_lines(struct lisp_text *text, FILE *out, size_t max, struct lisp_error *err)
{
	size_t size = 0;
	char *line;
	int ret;

	while ((ret = lisp_text_next(text, &line, err)) > 0) {
		size_t len = strlen(line);

		line[len++] = '\n';
		size += len;
		if (size > max)
			return too_large(max, err);
		if (fwrite_unlocked(line, 1, len, out) != len)
			return lisp_fail(err, ENOMEM, "out of memory");
	}
	return ret;
}

int lisp_text_load(const char *path, size_t max, char **contents, struct lisp_error *err)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct lisp_error cause;
	struct lisp_text *text;
	char *buf = NULL;
	struct stat st;
	size_t size;
	FILE *out;
	int ret;

	if (fd < 0)
		return lisp_fail_errno(err, "%s", path);
	/* A pipe has no size, and is refused once it has brought too much. */
	if (!fstat(fd, &st) && S_ISREG(st.st_mode) && (uintmax_t)st.st_size > max) {
		close(fd);
		too_large(max, &cause);
		return lisp_fail(err, EFBIG, "%s: %s", path, cause.msg);
	}

	text = lisp_text_new(fd);
	out = open_memstream(&buf, &size);
	ret = text && out ? copy_lines(text, out, max, &cause) : -ENOMEM;
	if (out && (fclose(out) || !buf))
		ret = -ENOMEM;

	if (ret == -ENOMEM)
		lisp_fail(err, ENOMEM, "%s: out of memory", path);
	else if (ret)
		lisp_fail(err, -ret, "%s:%lu: %s", path, text->lineno, cause.msg);

	if (ret)
		free(buf);
	else
		*contents = buf;
	lisp_text_free(text);
	close(fd);
	return ret;
}
