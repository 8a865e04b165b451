# SPDX-License-Identifier: GPL-2.0

subdir-ccflags-y := -I$(src)/include/uapi

obj-m += lisp.o
lisp-y := $(addprefix kernel/, \
	deliver.o device.o drop.o echo.o encap.o evict.o expiry.o flow.o fragment.o \
	gro.o group.o icmp_receive.o icmp_send.o link.o locator.o main.o message.o \
	netlink.o path.o port.o proxy.o receive.o relay.o request.o resolve.o route.o \
	signal.o stats.o status.o store.o table.o trace.o traceroute.o transmit.o \
	trie.o trie_index.o trie_search.o use.o versions.o)

# <trace/define_trace.h> includes trace.h once more, by way of the search path.
CFLAGS_kernel/trace.o := -I$(src)/kernel

ifneq ($(CONFIG_KUNIT),)
obj-m += tests/kunit/
endif
