# SPDX-License-Identifier: GPL-2.0

include $(src)/kernel/common/compat.mk

subdir-ccflags-y := -I$(src)/include/uapi -I$(src)/kernel $(lisp-features)

# A layer uses only those below it.
obj-m += lisp.o
lisp-y := $(addprefix kernel/, device.o ethtool.o group.o link.o main.o tables.o underlay.o)
lisp-y += $(addprefix kernel/netlink/, commands.o dump.o family.o parse.o policy.o select.o)
lisp-y += $(addprefix kernel/datapath/, deliver.o dev.o drop.o encap.o flags.o fragment.o gro.o \
	icmp_receive.o icmp_send.o mtu.o nesting.o parse.o pending.o port.o receive.o relay.o \
	route.o traceroute.o transmit.o versions.o)
lisp-y += $(addprefix kernel/event/, activity.o event.o fill.o)
lisp-y += $(addprefix kernel/select/, path.o proxy.o reach.o select.o weight.o)
lisp-y += $(addprefix kernel/map/, echo.o evict.o expiry.o locator.o mapdb.o origin.o status.o \
	table.o trie.o trie_index.o trie_search.o)
lisp-y += $(addprefix kernel/common/, stats.o trace.o)

# LISP_KUNIT=m adds the KUnit suites.
obj-$(LISP_KUNIT) += tests/kunit/
