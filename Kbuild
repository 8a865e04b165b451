# SPDX-License-Identifier: GPL-2.0

subdir-ccflags-y := -I$(src)/include/uapi

obj-m += lisp.o
lisp-y := $(addprefix kernel/, \
	deliver.o device.o echo.o encap.o expiry.o flow.o fragment.o gro.o group.o \
	icmp.o link.o locator.o main.o message.o netlink.o path.o port.o receive.o \
	relay.o request.o resolve.o route.o signal.o stats.o status.o table.o \
	traceroute.o transmit.o trie.o trie_index.o trie_search.o versions.o)

ifneq ($(CONFIG_KUNIT),)
obj-m += tests/kunit/
endif
