# SPDX-License-Identifier: GPL-2.0
#
# "make help" lists the targets. The module's own rules are in Kbuild.

RUNNING_KDIR := /lib/modules/$(shell uname -r)/build
KDIR ?= $(RUNNING_KDIR)
KERNEL ?= 6.12
PREFIX ?= /usr/local

MAKEFLAGS += --no-print-directory
export PATH := $(PATH):/usr/sbin:/sbin

SETUP := scripts/setup.sh
CCACHE := scripts/ccache.sh
GUEST_NEEDS := build extras headers guest $(filter debug,$(KERNEL))
RELEASE = $(shell cut -d'"' -f2 "$(KDIR)/include/generated/utsrelease.h")

# A machine that is only a Map-Server has no use for the module.
WITHOUT_MODULE := $(and $(filter $(RUNNING_KDIR),$(KDIR)),$(if $(wildcard $(KDIR)/Makefile),,yes))

.PHONY: all module user install install-module setup demo selftest test bench lint clean help \
	soak html plain-path

all: user $(if $(WITHOUT_MODULE),,module)
ifneq ($(WITHOUT_MODULE),)
	@echo "lisp.ko was NOT built: kernel $$(uname -r) has no headers in $(KDIR)." >&2
	@echo "Install them, or name others with KDIR=. 'make demo' needs none." >&2
endif

plain-path:
	$(if $(word 2,$(CURDIR)),$(error kbuild and make cannot build in a path with spaces))

module: plain-path
	$(if $(wildcard $(KDIR)/Makefile),,$(error no kernel headers in KDIR=$(KDIR)))
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

user: plain-path
	@$(SETUP) --check build
	@$(MAKE) -C userspace O=$(CURDIR)/build

install: all $(if $(WITHOUT_MODULE),,install-module)
	@$(MAKE) -C userspace O=$(CURDIR)/build PREFIX="$(PREFIX)" \
		DESTDIR="$(if $(DESTDIR),$(shell realpath -m "$(DESTDIR)"))" install

install-module: module
	install -D -m 644 -t "$(DESTDIR)/lib/modules/$(RELEASE)/extra" lisp.ko
	$(if $(DESTDIR),,depmod $(RELEASE))

setup:
	@$(SETUP) build extras

demo:
	@$(SETUP) $(GUEST_NEEDS)
	@tests/demo/run $(KERNEL)

selftest:
	@$(SETUP) $(GUEST_NEEDS) selftest
	@$(CCACHE) tests/run selftest $(KERNEL) $(T)

test: plain-path
	@$(SETUP) $(GUEST_NEEDS) selftest unit debug fuzz deb package
	@$(CCACHE) tests/run $(STAGE)

soak: plain-path
	@$(SETUP) $(GUEST_NEEDS) debug selftest fuzz
	@tests/soak $(S)

bench:
	@$(SETUP) $(GUEST_NEEDS) selftest bench
	@tests/bench/run $(KERNEL) $(B)

lint: plain-path
	@$(SETUP) build extras headers unit debug html lint
	@$(CCACHE) scripts/lint.sh $(LINTER)

html:
	@$(SETUP) html
	@$(MAKE) -C Documentation html

clean:
	$(RM) -r build .mypy_cache .tmp_[0-9]* Module.symvers modules.order
	find . -name .git -prune -o \( -name '*.o' -o -name '*.o.d' -o -name '*.ko' \
		-o -name '*.mod' -o -name '*.mod.c' -o -name '.*.cmd' -o -name __pycache__ \) \
		-prune -exec $(RM) -r {} +

define HELP
make            lisp.ko, and lispd, lispctl and link_lisp.so in build/
                KDIR=DIR names the kernel's headers; "module" and "user" build a half
make install    install them; honours KDIR, PREFIX ($(PREFIX)) and DESTDIR
make setup      install the packages that building needs
make clean      remove what was built, but not the cached kernels

These install the packages that they need, and never a kernel:
make demo       two sites and a Map-Server in a virtual machine
make selftest   selftests in a virtual machine; T="NAME..." chooses some
                KERNEL=6.1|6.12|debug|host chooses its kernel, also for the demo
make test       every test; STAGE="unit control 6.1 6.12 no_ipv6 debug" chooses some
make bench      benchmarks, most in a virtual machine; B="NAME..." chooses some
make lint       every linter; LINTER="NAME..." chooses some
endef

help:
	@:$(info $(HELP))
