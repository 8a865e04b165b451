# SPDX-License-Identifier: GPL-2.0-or-later
#
#   make run [T='addr lispd/%'] [O=DIR] [WERROR=1] [V=1]
#
# Every NAME_test.c is a cmocka program, linked with userspace/lib and with the
# other C files of its directory. Those in lispd/ and lispctl/ also get all of
# that program but main.c. T picks tests by NAME, with % as the wildcard.

OBJ = $(OUT)/unit
SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
CFLAGS ?= -O1 -g
include ../../userspace/common.mk

HERE := $(OBJ)/tests/unit
TEST_OBJS := $(call objects,tests/unit)
ALL_TESTS := $(patsubst %.o,%,$(filter %_test.o,$(TEST_OBJS)))
TESTS := $(filter $(patsubst %,$(HERE)/%_test,$(or $(T),%)),$(ALL_TESTS))
TEST_LIBS := $(LISPD_LIBS) $(shell $(PKG_CONFIG) --libs cmocka)

# $(call support,DIR): the objects in DIR itself that are not tests
support = $(foreach o,$(filter-out %_test.o,$(TEST_OBJS)),$(if $(filter $(1),$(dir $(o))),$(o)))

.PHONY: all run clean

all: $(TESTS)

run: $(TESTS)
	@./run.sh $(HERE) $(TESTS:$(HERE)/%=%)

$(OBJ)/lispd.a: $(filter-out %/main.o,$(LISPD_OBJS))
$(OBJ)/lispctl.a: $(filter-out %/main.o,$(LISPCTL_OBJS))

$(filter $(HERE)/lispd/%,$(ALL_TESTS)): $(OBJ)/lispd.a
$(filter $(HERE)/lispctl/%,$(ALL_TESTS)): $(OBJ)/lispctl.a

.SECONDEXPANSION:
$(ALL_TESTS): %: %.o $$(call support,$$(dir $$@)) $(OBJ)/lib.a
	$(call say,LD) $(LINK) -o $@ $(filter %.o,$^) \
		-Wl,--start-group $(filter %.a,$^) -Wl,--end-group $(TEST_LIBS) $(LDLIBS)

clean:
	$(RM) -r $(OBJ)

-include $(TEST_OBJS:.o=.d)
