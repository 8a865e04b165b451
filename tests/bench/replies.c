// SPDX-License-Identifier: GPL-2.0
/*
 * Both ends of a stream of UDP requests, for replies.py.
 *
 *   replies echo ADDRESS PORT                 the bare server to compare with
 *   replies ask ADDRESS PORT OWN_PORT SIZE    sends standard input, SIZE bytes at a time,
 *                                             and writes each answer after a byte of length
 */
#include <arpa/inet.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#define WINDOW		64	/* requests in flight */
#define PATIENCE	10	/* seconds */
#define DATAGRAM_MAX	255

static struct sockaddr_in endpoint(const char *host, const char *port)
{
	struct sockaddr_in sa = { .sin_family = AF_INET, .sin_port = htons(atoi(port)) };

	if (inet_pton(AF_INET, host, &sa.sin_addr) != 1)
		errx(2, "%s is no IPv4 address", host);
	return sa;
}

static int bound(struct sockaddr_in sa)
{
	int fd = socket(AF_INET, SOCK_DGRAM, 0);

	if (fd < 0 || bind(fd, (struct sockaddr *)&sa, sizeof(sa)))
		err(1, "bind");
	return fd;
}

static void point(struct mmsghdr *msgs, struct iovec *iov, char *buf, size_t size)
{
	for (int i = 0; i < WINDOW; i++) {
		iov[i] = (struct iovec){ buf + i * size, size };
		msgs[i].msg_hdr = (struct msghdr){ .msg_iov = &iov[i], .msg_iovlen = 1 };
	}
}

/* It reads as many at a time as lispd does. */
static void echo(int fd)
{
	static char bufs[WINDOW * DATAGRAM_MAX];
	struct sockaddr_in peers[WINDOW];
	struct mmsghdr msgs[WINDOW];
	struct iovec iov[WINDOW];

	point(msgs, iov, bufs, DATAGRAM_MAX);
	for (int i = 0; i < WINDOW; i++) {
		msgs[i].msg_hdr.msg_name = &peers[i];
		msgs[i].msg_hdr.msg_namelen = sizeof(*peers);
	}
	puts("ready");
	fflush(stdout);
	for (;;) {
		int count = recvmmsg(fd, msgs, WINDOW / 2, MSG_WAITFORONE, NULL);

		for (int i = 0; i < count; i++)
			if (sendto(fd, iov[i].iov_base, msgs[i].msg_len, 0,
				   (struct sockaddr *)&peers[i], sizeof(*peers)) < 0)
				err(1, "echo");
	}
}

static void ask(int fd, struct sockaddr_in server, size_t size)
{
	static char requests[WINDOW * DATAGRAM_MAX], answers[WINDOW * DATAGRAM_MAX];
	struct iovec request_iov[WINDOW], answer_iov[WINDOW];
	struct mmsghdr out[WINDOW], in[WINDOW];
	int flying = 0, count;
	time_t since;

	if (size > DATAGRAM_MAX || connect(fd, (struct sockaddr *)&server, sizeof(server)))
		err(1, "connect");
	point(out, request_iov, requests, size);
	point(in, answer_iov, answers, DATAGRAM_MAX);
	for (;;) {
		count = fread(requests, size, WINDOW - flying, stdin);
		if (count && sendmmsg(fd, out, count, 0) != count)
			err(1, "send");
		flying += count;
		if (!flying)
			return;

		/* Waking a client on the same machine would count against the server. */
		since = time(NULL);
		while ((count = recvmmsg(fd, in, WINDOW, MSG_DONTWAIT, NULL)) < 0)
			if (time(NULL) - since > PATIENCE)
				err(1, "%d requests were not answered", flying);
		flying -= count;
		for (int i = 0; i < count; i++) {
			putchar(in[i].msg_len);
			fwrite(answer_iov[i].iov_base, in[i].msg_len, 1, stdout);
		}
	}
}

int main(int argc, char **argv)
{
	if (argc == 4 && !strcmp(argv[1], "echo"))
		echo(bound(endpoint(argv[2], argv[3])));
	if (argc != 6 || strcmp(argv[1], "ask"))
		errx(2, "see the head of replies.c");
	ask(bound(endpoint("0.0.0.0", argv[4])), endpoint(argv[2], argv[3]), atoi(argv[5]));
	return 0;
}
