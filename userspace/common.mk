# SPDX-License-Identifier: GPL-2.0-or-later
#
# How user-space C is compiled, for the programs and for their unit tests.
# The including Makefile sets OBJ, the directory for objects, below $(OUT).

TOP := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))/..)
O ?= $(TOP)/build
OUT := $(abspath $(O))

VERSION := 0.1.0

CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config

# SYSTEMD=0 leaves libsystemd out even if it is there, and SYSTEMD=1 insists on it.
SYSTEMD ?= $(shell $(PKG_CONFIG) --exists libsystemd && echo 1)
WITH_SYSTEMD := $(filter 1,$(SYSTEMD))

LIB_PKGS := libnl-genl-3.0 json-c libcrypto
LISPD_PKGS := $(LIB_PKGS) libevent_core sqlite3 $(if $(WITH_SYSTEMD),libsystemd)

DEFINES := -D_GNU_SOURCE -DLISP_VERSION=\"$(VERSION)\" $(if $(WITH_SYSTEMD),-DHAVE_SYSTEMD)
WARNINGS := -Wall -Wextra -Wno-unused-parameter -Wshadow -Wformat=2 -Wvla \
	    -Wstrict-prototypes -Wmissing-prototypes $(if $(filter 1,$(WERROR)),-Werror)
INCLUDES := -I$(TOP)/userspace -I$(TOP)/include/uapi \
	    $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(LISPD_PKGS)))
LIB_LIBS := $(shell $(PKG_CONFIG) --libs $(LIB_PKGS))
LISPD_LIBS := $(shell $(PKG_CONFIG) --libs $(LISPD_PKGS)) -pthread

# Hidden symbols keep the plugin from clashing with the ip that loads it.
COMPILE = $(CC) -std=gnu11 $(DEFINES) $(INCLUDES) $(WARNINGS) \
	  -fPIC -fvisibility=hidden $(CPPFLAGS) $(CFLAGS) $(SANITIZE)
LINK = $(CC) $(CFLAGS) $(SANITIZE) -Wl,--as-needed $(LDFLAGS)

ifeq ($(V),1)
say :=
else ifneq ($(findstring s,$(firstword -$(MAKEFLAGS))),)
say := @
else
say = @printf '  %-7s %s\n' $(1) $(patsubst $(OUT)/%,%,$@);
endif

# $(call objects,DIR): one for each C file in DIR and in two levels of subdirectories
objects = $(patsubst $(TOP)/%.c,$(OBJ)/%.o, \
	    $(sort $(wildcard $(addprefix $(TOP)/$(1)/,*.c */*.c */*/*.c))))

LIB_OBJS := $(call objects,userspace/lib)
LISPD_OBJS := $(call objects,userspace/lispd)
LISPCTL_OBJS := $(call objects,userspace/lispctl)
PLUGIN_OBJS := $(call objects,userspace/iproute2)

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: FORCE

# Rewritten only when the commands differ, so that new flags rebuild everything.
$(OBJ)/commands: export COMMANDS = $(COMPILE) $(LINK) $(LDLIBS)
$(OBJ)/commands: FORCE
	@mkdir -p $(@D)
	@printf '%s\n' "$$COMMANDS" | cmp -s - $@ || printf '%s\n' "$$COMMANDS" >$@

$(OBJ)/%.o: $(TOP)/%.c $(OBJ)/commands
	@mkdir -p $(@D)
	$(call say,CC) $(COMPILE) -MMD -MP -MT $@ -c -o $@ $<

$(OBJ)/%.a:
	$(call say,AR) $(RM) $@ && $(AR) qcs $@ $(filter %.o,$^)

$(OBJ)/lib.a: $(LIB_OBJS)

-include $(patsubst %.o,%.d,$(LIB_OBJS) $(LISPD_OBJS) $(LISPCTL_OBJS) $(PLUGIN_OBJS))
