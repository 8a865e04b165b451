# SPDX-License-Identifier: GPL-2.0
#
# The benchmarks' programs. O= names where they go.

O ?= ../../build/bench-work
CFLAGS := -std=gnu11 -O2 -g -D_GNU_SOURCE -Wall -Wextra $(if $(filter 1,$(WERROR)),-Werror)

all: $(O)/pump $(O)/replies $(O)/lookups

$(O)/%: %.c
	@mkdir -p $(O)
	$(CC) $(CFLAGS) -o $@ $<

# The table's own includes find empty files, and kernel_api.h has what it needs of them.
TRIE := $(wildcard ../../kernel/map/trie*.c)
EMPTY := $(patsubst %,$(O)/include/%.h,net/ipv6 \
	   $(addprefix linux/,bitops mutex prefetch rcupdate sched slab socket string))

$(EMPTY):
	@mkdir -p $(@D) && touch $@

# The kernel, too, uses the population count instruction where there is one.
$(O)/lookups: lookups.c $(TRIE) $(wildcard ../../kernel/*/*.h) kernel_api.h $(EMPTY)
	$(CC) $(CFLAGS) $(if $(filter x86_64,$(shell uname -m)),-mpopcnt) -fno-strict-aliasing \
		-Wno-sign-compare -include kernel_api.h -I$(O)/include -I../../include/uapi \
		-I../../kernel -o $@ $< $(TRIE) -lm
