// SPDX-License-Identifier: GPL-2.0-or-later
/* Reports, and the fence that keeps an input away from this machine's files and network */

#include <fcntl.h>
#include <netdb.h>
#include <sanitizer/common_interface_defs.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "fuzz.h"

static struct file {
	const char *path;
	int fd;
} files[2];

void fuzz_report(const char *fmt, ...)
{
	char line[4096];
	va_list args;

	va_start(args, fmt);
	vsnprintf(line, sizeof(line), fmt, args);
	va_end(args);
	__sanitizer_report_error_summary(line);
}

void fuzz_fail(const char *file, int line, const char *condition)
{
	fuzz_report("%s:%d: this does not hold: %s", file, line, condition);
	abort();
}

void *fuzz_copy(const void *data, size_t size)
{
	void *copy = malloc(size);

	require(copy);
	return memcpy(copy, data, size);
}

static struct file *find_file(const char *path)
{
	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		if (!files[i].path || !strcmp(files[i].path, path))
			return &files[i];
	return NULL;
}

void fuzz_file(const char *path, const void *data, size_t size)
{
	struct file *file = find_file(path);

	require(file);
	if (!file->path)
		*file = (struct file){ path, memfd_create(path, 0) };
	require(pwrite(file->fd, data, size, 0) == (ssize_t)size && !ftruncate(file->fd, size));
}

MOCK(open);
int __wrap_open(const char *path, int flags, ...)
{
	const struct file *file = find_file(path);

	if (!file || !file->path) {
		errno = ENOENT;
		return -1;
	}
	lseek(file->fd, 0, SEEK_SET);
	return dup(file->fd);
}

MOCK(socket);
int __wrap_socket(int domain, int type, int protocol)
{
	fuzz_fail(__FILE__, __LINE__, "no input opens a socket");
}

MOCK(getaddrinfo);
int __wrap_getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
		       struct addrinfo **result)
{
	fuzz_fail(__FILE__, __LINE__, "no input looks up a name");
}
