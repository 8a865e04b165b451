# SPDX-License-Identifier: GPL-2.0

subdir-ccflags-y := -I$(src)/include/uapi

obj-m += lisp.o
lisp-y := $(addprefix kernel/, \
	device.o encap.o expiry.o flow.o fragment.o gro.o group.o icmp.o link.o \
	locator.o main.o message.o netlink.o port.o receive.o request.o resolve.o \
	route.o stats.o table.o traceroute.o transmit.o trie.o)

ifneq ($(CONFIG_KUNIT),)
obj-m += tests/kunit/
endif
