// SPDX-License-Identifier: GPL-2.0
/*
 * pump MODE FROM TO COUNT [PORT] <ADDRESSES
 *
 * Both ends of some traffic in one process, between the network namespaces at the
 * paths FROM and TO. It prints nanoseconds, which in a guest that counts instructions
 * are instructions. A packet that is lost is an error.
 *
 *   udp    for each of COUNT 64-byte datagrams, sent to the addresses in turn
 *   tcp    for each KiB of COUNT MiB; these two add the times of start and end
 *   first  for one datagram to each address, a line for each
 *   late   the longest delay of a datagram that is due every millisecond, until SIGTERM
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define FLOWS		16
#define PAYLOAD		64
#define TARGETS_MAX	8192
#define CHUNK		(128 << 10)
#define MILLISECOND	1000000
#define SECOND		1000000000

static struct sockaddr_in6 targets[TARGETS_MAX];	/* or struct sockaddr_in */
static unsigned int n_targets;
static const char *from, *to;
static char buf[CHUNK];
static atomic_int stopped;

static int64_t now(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return (int64_t)t.tv_sec * SECOND + t.tv_nsec;
}

static long must(long result, const char *what)
{
	if (result < 0)
		err(1, "%s", what);
	return result;
}

static struct sockaddr *target(unsigned long i)
{
	return (struct sockaddr *)&targets[i % n_targets];
}

static void read_targets(const char *port)
{
	struct addrinfo hints = { .ai_flags = AI_NUMERICHOST | AI_NUMERICSERV }, *found;
	char text[64];

	while (n_targets < TARGETS_MAX && scanf("%63s", text) == 1) {
		if (getaddrinfo(text, port, &hints, &found))
			errx(2, "%s is no address", text);
		memcpy(&targets[n_targets++], found->ai_addr, found->ai_addrlen);
		freeaddrinfo(found);
	}
	if (!n_targets)
		errx(2, "there is no address on standard input");
}

static int socket_in(const char *netns, int type)
{
	int fd = must(open(netns, O_RDONLY), netns);

	must(setns(fd, CLONE_NEWNET), netns);
	close(fd);
	return must(socket(target(0)->sa_family, type, 0), "socket");
}

static int receiver(int type)
{
	struct sockaddr_in6 any = {
		.sin6_family = targets->sin6_family, .sin6_port = targets->sin6_port
	};
	struct timeval patience = { .tv_sec = 20 };
	int fd = socket_in(to, type), on = 1;

	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	must(bind(fd, (struct sockaddr *)&any, sizeof(any)), "bind");
	return fd;
}

static void send_one(int fd, unsigned long i)
{
	must(sendto(fd, buf, PAYLOAD, 0, target(i), sizeof(*targets)), "send");
}

static void receive_one(int fd)
{
	while (recv(fd, buf, PAYLOAD, 0) < 0)
		if (errno != EINTR)
			err(1, "a datagram was lost");
}

static void bursts(const int *tx, int rx, long count)
{
	for (long sent = 0; sent < count; sent += FLOWS) {
		for (int i = 0; i < FLOWS; i++)
			send_one(tx[i], sent + i);
		for (int i = 0; i < FLOWS; i++)
			receive_one(rx);
	}
}

/* Whoever runs several needs to know how far they ran together. */
static void report(int64_t start, long count)
{
	int64_t end = now();

	printf("%.1f %lld %lld\n", (double)(end - start) / count, (long long)start, (long long)end);
}

static void udp(long count)
{
	int tx[FLOWS], rx = receiver(SOCK_DGRAM);
	int64_t start;

	for (int i = 0; i < FLOWS; i++)
		tx[i] = socket_in(from, SOCK_DGRAM);
	/* Neighbours are found, and every route is cached. */
	send_one(*tx, 0);
	receive_one(rx);
	bursts(tx, rx, n_targets + 256);

	start = now();
	bursts(tx, rx, count);
	report(start, count);
}

static void stream(int tx, int rx, long bytes)
{
	long sent = 0, got = 0, n;

	while (got < bytes) {
		n = sent < bytes ? send(tx, buf, CHUNK, MSG_DONTWAIT) : 0;
		sent += n > 0 ? n : 0;
		while (got < sent)
			got += must(recv(rx, buf, CHUNK, 0), "recv");
	}
}

static void tcp(long mib)
{
	int listener = receiver(SOCK_STREAM), tx = socket_in(from, SOCK_STREAM), rx;
	int64_t start;

	must(listen(listener, 1), "listen");
	must(connect(tx, target(0), sizeof(*targets)), "connect");
	rx = must(accept(listener, NULL, NULL), "accept");
	stream(tx, rx, 4 << 20);

	start = now();
	stream(tx, rx, mib << 20);
	report(start, mib << 10);
}

static void first(void)
{
	int rx = receiver(SOCK_DGRAM), tx = socket_in(from, SOCK_DGRAM);

	for (unsigned int i = 0; i < n_targets; i++) {
		int64_t start = now();

		send_one(tx, i);
		receive_one(rx);
		printf("%lld\n", (long long)(now() - start));
		usleep(10000);
	}
}

static void stop(int signal)
{
	stopped = signal;
}

/* Real-time priority leaves only the delays that the kernel itself causes. */
static void late(long count)
{
	int rx = receiver(SOCK_DGRAM), tx = socket_in(from, SOCK_DGRAM);
	int64_t worst = 0, due, delay;
	struct timespec at;

	must(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }), "priority");
	signal(SIGTERM, stop);
	send_one(tx, 0);
	receive_one(rx);
	puts("ready");
	fflush(stdout);
	while (!stopped) {
		if (!count--)
			errx(1, "nobody stopped it");
		due = now() + MILLISECOND;
		at = (struct timespec){ due / SECOND, due % SECOND };
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &at, NULL);
		send_one(tx, 0);
		receive_one(rx);
		delay = now() - due;
		if (delay > worst)
			worst = delay;
	}
	printf("%lld\n", (long long)worst);
}

int main(int argc, char **argv)
{
	if (argc < 5)
		errx(2, "see the head of pump.c");
	from = argv[2];
	to = argv[3];
	read_targets(argv[5] ?: "9000");

	if (!strcmp(argv[1], "udp"))
		udp(atol(argv[4]));
	else if (!strcmp(argv[1], "tcp"))
		tcp(atol(argv[4]));
	else if (!strcmp(argv[1], "first"))
		first();
	else if (!strcmp(argv[1], "late"))
		late(atol(argv[4]));
	else
		errx(2, "%s is no mode", argv[1]);
	return 0;
}
