# SPDX-License-Identifier: GPL-2.0-or-later
#
#   make [lispd|lispctl|plugin] [O=DIR] [WERROR=1] [V=1] [SYSTEMD=0|1]

OBJ = $(OUT)/obj
include common.mk

.PHONY: all lispd lispctl plugin clean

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

clean:
	$(RM) -r $(OBJ) $(OUT)/lispd $(OUT)/lispctl $(OUT)/link_lisp.so
