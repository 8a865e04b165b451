# SPDX-License-Identifier: GPL-2.0-or-later
#
#   make run|soak [T='codec itr'] [O=DIR] [CLANG=clang] [WERROR=1] [V=1]
#
# Every NAME_fuzz.c is a libFuzzer program. What it or the files beside it name
# in MOCK() is replaced for the whole program. T picks targets: see run.sh.

CLANG ?= clang
override CC := $(CLANG)
OBJ = $(OUT)/fuzz
SANITIZE := -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all \
	    -fno-sanitize-coverage=stack-depth -fno-omit-frame-pointer
override CFLAGS := -O1 -gline-tables-only -DPEER_BUCKET_BITS=4
include ../../userspace/common.mk

HERE := $(OBJ)/tests/fuzz
FUZZ_OBJS := $(call objects,tests/fuzz) $(OBJ)/tests/unit/lispd/fake_env.o
FUZZERS := $(patsubst %.o,%,$(filter %_fuzz.o,$(FUZZ_OBJS)))

# Tracing comparisons is a quarter of the cost, and helps only where input is read.
$(FUZZ_OBJS) $(filter-out $(OBJ)/userspace/lispd/config/%,$(LISPD_OBJS)): \
	private SANITIZE += -fno-sanitize-coverage=trace-cmp

# $(call mocks,OBJECTS): the linker's options for the MOCK()s in their sources
mocks = $(shell sed -n 's/^MOCK(\(.*\));/-Wl,--wrap=\1/p' $(patsubst $(OBJ)/%.o,$(TOP)/%.c,$(1)))

.PHONY: all run soak clean

all: $(FUZZERS) $(OBJ)/seeds/words

run soak: all
	@./run.sh $@ $(OBJ) $(T)

$(OBJ)/seeds/words: seeds.py $(TOP)/selftests/lib/message.py $(wildcard roles/*.conf) \
		    $(wildcard $(TOP)/examples/*.conf $(TOP)/examples/*/*.conf)
	$(call say,SEEDS) $(RM) -r $(@D) && ./seeds.py $(@D)

$(OBJ)/lispd.a: $(filter-out %/main.o,$(LISPD_OBJS))
$(OBJ)/lispctl.a: $(filter-out %/main.o,$(LISPCTL_OBJS))

$(patsubst %,$(HERE)/%_fuzz,config control role state): $(HERE)/world.o \
	$(OBJ)/tests/unit/lispd/fake_env.o $(OBJ)/lispd.a
$(patsubst %,$(HERE)/%_fuzz,batch control): $(OBJ)/lispctl.a

$(FUZZERS): %: %.o $(HERE)/fuzz.o $(OBJ)/lib.a
	$(call say,LD) $(LINK) -fsanitize=fuzzer -o $@ $(call mocks,$(filter %.o,$^)) \
		$(filter %.o,$^) -Wl,--start-group $(filter %.a,$^) -Wl,--end-group \
		$(LISPD_LIBS) $(LDLIBS)

clean:
	$(RM) -r $(OBJ)

-include $(FUZZ_OBJS:.o=.d)
