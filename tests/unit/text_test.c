// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <uchar.h>
#include <unistd.h>

#include "lib/text.h"
#include "unit.h"

/* For string literals, which may hold NULs */
#define assert_reads(literal, want)	check_reads(literal, sizeof(literal) - 1, want)
#define assert_refused(literal, cause)	check_refused(literal, sizeof(literal) - 1, cause)

static struct lisp_error err;

/* Returns what the bytes decode to, or NULL with the reason in err. */
static char *load(const void *bytes, size_t len, size_t max)
{
	int fd = memfd_create("text", 0);
	char path[32], *contents = NULL;
	int ret;

	assert_int_equal(write(fd, bytes, len), len);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	ret = lisp_text_load(path, max, &contents, &err);
	assert_int_equal(ret < 0, !contents);
	close(fd);
	return contents;
}

static void check_reads(const void *bytes, size_t len, const char *want)
{
	char *got = load(bytes, len, SIZE_MAX);

	assert_string_equal(got ? got : err.msg, want);
	free(got);
}

static void check_refused(const void *bytes, size_t len, const char *cause)
{
	assert_null(load(bytes, len, SIZE_MAX));
	assert_contains(err.msg, cause);
}

static void every_line_end_is_one_line_end(void **state)
{
	assert_reads("", "");
	assert_reads("a", "a\n");
	assert_reads("a\n\nb\n", "a\n\nb\n");
	assert_reads("a\r\n\r\nb\r\n", "a\n\nb\n");
	assert_reads("a\r\rb", "a\n\nb\n");
}

static void marks_and_encodings_vanish(void **state)
{
	assert_reads("\xef\xbb\xbf", "");
	assert_reads("\xef\xbb\xbfx\n\xef\xbb\xbfy", "x\ny\n");
	assert_reads("\xff\xfex\0\xe9\0\r\0\n\0", "x\u00e9\n");
	assert_reads("\xfe\xff\0x\xd8\x3d\xde\x00", "x\U0001f600\n");
	assert_reads("x\0y\0", "xy\n");
	assert_reads("\0x\0y", "xy\n");
	assert_reads("\xff\xfe\0\0x\0\0\0", "x\n");
	assert_reads("\0\0\xfe\xff\0\0\0x", "x\n");
}

static void other_bytes_pass_unchanged(void **state)
{
	assert_reads("key = \"caf\xe9\t#$\"", "key = \"caf\xe9\t#$\"\n");
}

static void damage_is_refused_with_its_line(void **state)
{
	assert_refused("one\ntw\0o\n", ":2: a NUL character");
	assert_refused("\xff\xfex\0\n\0y", ":2: not valid UTF-16LE");
	assert_refused("\xff\xfex\0\n\0\n\0\x00\xdcy\0", ":3: not valid UTF-16LE");
}

static void lines_and_files_are_bounded(void **state)
{
	static char line[LISP_TEXT_LINE_MAX + 2];
	char *got;

	memset(line, 'x', LISP_TEXT_LINE_MAX + 1);
	check_refused(line, LISP_TEXT_LINE_MAX + 1, ":1: the line is longer than 8192 bytes");
	line[LISP_TEXT_LINE_MAX] = '\n';
	check_reads(line, LISP_TEXT_LINE_MAX + 1, line);

	got = load("ab\ncd\n", 6, 6);
	assert_non_null(got);
	free(got);
	assert_null(load("ab\ncd\n", 6, 5));
	assert_contains(err.msg, ": the file is larger than 5 bytes");

	/* By its size, before it is read; and by what it comes to */
	assert_null(load("\0\0\0\0\0\0", 6, 5));
	assert_contains(err.msg, ": the file is larger than 5 bytes");
	assert_null(load("ab\ncd", 5, 5));
	assert_contains(err.msg, ":2: the file is larger than 5 bytes");
}

/* Seven units a line put every kind of character on a buffer's edge, and UTF-8 is longer. */
static void a_long_utf16_file_is_read_whole(void **state)
{
	static const char16_t line[] = u"\u20ac\u20ac\u20ac\U0001f600\r\n";
	static const char want[] = "\u20ac\u20ac\u20ac\U0001f600\n";
	static char16_t file[1 + 7 * 10000] = { 0xfeff };
	char *got;

	for (size_t i = 1; i < ARRAY_SIZE(file); i++)
		file[i] = line[(i - 1) % 7];
	got = load(file, sizeof(file), SIZE_MAX);
	assert_non_null(got);
	assert_int_equal(strlen(got), 10000 * strlen(want));
	for (const char *s = got; *s; s += strlen(want))
		assert_memory_equal(s, want, strlen(want));
	free(got);
}

/* Each read gives one byte, and fails rather than wait for more. */
static void a_line_is_returned_as_soon_as_it_has_arrived(void **state)
{
	static const char bytes[] = "\xff\xfeh\0i\0\n";
	struct lisp_text *text;
	char *line;
	int fds[2];

	assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, fds), 0);
	for (size_t i = 0; i < sizeof(bytes); i++)
		assert_int_equal(write(fds[1], &bytes[i], 1), 1);

	text = lisp_text_new(fds[0]);
	assert_int_equal(lisp_text_next(text, &line, &err), 1);
	assert_string_equal(line, "hi");
	close(fds[1]);
	assert_int_equal(lisp_text_next(text, &line, &err), 0);
	assert_int_equal(lisp_text_lineno(text), 1);
	lisp_text_free(text);
	close(fds[0]);
}

static void an_unreadable_file_is_named(void **state)
{
	char *contents;

	assert_int_equal(lisp_text_load("no-such-file", 1, &contents, &err), -ENOENT);
	assert_string_equal(err.msg, "no-such-file: No such file or directory");
	assert_int_equal(lisp_text_load(".", 1, &contents, &err), -EISDIR);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_line_end_is_one_line_end),
		cmocka_unit_test(marks_and_encodings_vanish),
		cmocka_unit_test(other_bytes_pass_unchanged),
		cmocka_unit_test(damage_is_refused_with_its_line),
		cmocka_unit_test(lines_and_files_are_bounded),
		cmocka_unit_test(a_long_utf16_file_is_read_whole),
		cmocka_unit_test(a_line_is_returned_as_soon_as_it_has_arrived),
		cmocka_unit_test(an_unreadable_file_is_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
