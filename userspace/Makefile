# SPDX-License-Identifier: GPL-2.0-or-later
#
#   make [lispd|lispctl|plugin] [O=DIR] [WERROR=1] [V=1] [SYSTEMD=0|1]
#   make install|uninstall [PREFIX=/usr/local] [DESTDIR=] [IP_LIB_DIR=]

OBJ = $(OUT)/obj
include common.mk

PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
INSTALL ?= install

# ip looks for plugins in the one directory that it was built with, whatever our prefix is.
IP_LIB_DIR ?= $(or $(shell grep -aoE '/(usr/)?lib[[:alnum:]_/-]*/ip\b' \
		"$$(PATH=$$PATH:/usr/sbin:/sbin command -v ip)" 2>/dev/null | head -n 1),/usr/lib/ip)

.PHONY: all lispd lispctl plugin install uninstall clean

all: lispd lispctl plugin
lispd: $(OUT)/lispd
lispctl: $(OUT)/lispctl
plugin: $(OUT)/link_lisp.so

$(OUT)/lispd: $(LISPD_OBJS) $(OBJ)/lib.a
	$(call say,LD) $(LINK) -o $@ $^ $(LISPD_LIBS) $(LDLIBS)

$(OUT)/lispctl: $(LISPCTL_OBJS) $(OBJ)/lib.a
	$(call say,LD) $(LINK) -o $@ $^ $(LIB_LIBS) $(LDLIBS)

$(OUT)/link_lisp.so: $(PLUGIN_OBJS) $(OBJ)/lib.a
	$(call say,LD) $(LINK) -shared -o $@ $^

install: all
	$(INSTALL) -D -m 755 -t "$(DESTDIR)$(SBINDIR)" $(OUT)/lispd $(OUT)/lispctl
	$(INSTALL) -D -m 644 -t "$(DESTDIR)$(IP_LIB_DIR)" $(OUT)/link_lisp.so

uninstall:
	$(RM) "$(DESTDIR)$(SBINDIR)/lispd" "$(DESTDIR)$(SBINDIR)/lispctl" \
		"$(DESTDIR)$(IP_LIB_DIR)/link_lisp.so"

clean:
	$(RM) -r $(OBJ) $(OUT)/lispd $(OUT)/lispctl $(OUT)/link_lisp.so
