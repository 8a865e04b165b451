# SPDX-License-Identifier: GPL-2.0
#
# "make help" lists the targets. The module's own rules are in Kbuild.

RUNNING_KDIR := /lib/modules/$(shell uname -r)/build
KDIR ?= $(RUNNING_KDIR)
ON_DEBIAN = $(shell scripts/setup.sh --is-debian && echo yes)
KERNEL ?= $(if $(ON_DEBIAN),latest,host)
PREFIX ?= /usr/local

MAKEFLAGS += --no-print-directory
export PATH := $(PATH):/usr/sbin:/sbin

SETUP := scripts/setup.sh
CCACHE := scripts/ccache.sh
BUILD_NEEDS := build man systemd
GUEST_NEEDS = $(BUILD_NEEDS) headers guest $(filter debug arm64,$(KERNEL)) $(if $(ON_DEBIAN),,host)
TEST_NEEDS = $(GUEST_NEEDS) selftest unit fuzz
INSTALL_SH = PREFIX="$(PREFIX)" DESTDIR="$(DESTDIR)" IP_LIB_DIR="$(IP_LIB_DIR)" \
	UNIT_DIR="$(UNIT_DIR)" scripts/install.sh

# A machine that is only a Map-Server has no use for the module.
WITHOUT_MODULE := $(and $(filter $(RUNNING_KDIR),$(KDIR)),$(if $(wildcard $(KDIR)/Makefile),,yes))

.PHONY: all module user man install uninstall deb setup demo selftest test test-all soak bench \
	lint html clean help plain-path

all: user man $(if $(WITHOUT_MODULE),,module)
ifneq ($(WITHOUT_MODULE),)
	@echo "lisp.ko was NOT built: kernel $$(uname -r) has no headers in $(KDIR)." >&2
	@echo "Install them, or name others with KDIR=. 'make demo' needs none." >&2
endif

plain-path:
	$(if $(word 2,$(CURDIR)),$(error kbuild and make cannot build in a path with spaces))

module: plain-path
	$(if $(wildcard $(KDIR)/Makefile),,$(error no kernel headers in KDIR=$(KDIR)))
	@scripts/check-kernel.sh $(KDIR)
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

user: plain-path
	@$(SETUP) --check build
	@$(MAKE) -C userspace O=$(CURDIR)/build

man: plain-path
	@$(SETUP) --check man
	@$(MAKE) -s -C Documentation/man O=$(CURDIR)/build

install: all
	$(INSTALL_SH) user
	$(if $(WITHOUT_MODULE),,$(INSTALL_SH) module "$(KDIR)")

uninstall:
	$(INSTALL_SH) uninstall

deb: plain-path
	@$(SETUP) $(BUILD_NEEDS) deb
	@scripts/deb.sh

setup:
	@$(SETUP) $(BUILD_NEEDS)

demo:
	@$(SETUP) $(GUEST_NEEDS)
	@tests/demo/run $(KERNEL)

selftest:
	@$(SETUP) $(GUEST_NEEDS) selftest
	@$(CCACHE) tests/run selftest $(KERNEL) $(T)

test: plain-path
	@$(SETUP) $(TEST_NEEDS)
	@$(CCACHE) tests/run $(STAGE)

test-all: plain-path
	@$(SETUP) $(TEST_NEEDS) arm64 debug deb package release
	@$(CCACHE) tests/run $(or $(STAGE),all)

soak: plain-path
	@$(SETUP) $(GUEST_NEEDS) debug selftest fuzz
	@$(CCACHE) tests/run soak $(S)

# The figures in the manual are those of this kernel.
bench: KERNEL = 6.12
bench:
	@$(SETUP) $(GUEST_NEEDS) selftest bench
	@tests/bench/run $(KERNEL) $(B)

lint: plain-path
	@$(SETUP) $(BUILD_NEEDS) headers unit debug arm64 docs lint
	@$(CCACHE) scripts/lint.sh $(LINTER)

html:
	@$(SETUP) docs
	@$(MAKE) -C Documentation html

clean:
	$(RM) -r build .mypy_cache .tmp_[0-9]* Module.symvers modules.order
	find . -name .git -prune -o \( -name '*.o' -o -name '*.o.d' -o -name '*.ko' \
		-o -name '*.mod' -o -name '*.mod.c' -o -name '.*.cmd' -o -name __pycache__ \) \
		-prune -exec $(RM) -r {} +

define HELP
make            lisp.ko; and lispd, lispctl, link_lisp.so and the man pages in build/
                KDIR=DIR names the kernel's headers; "module", "user" and "man" build a part
make install    install them; honours KDIR, PREFIX ($(PREFIX)) and DESTDIR
make uninstall  remove them, but not the configuration and the state
make setup      install the packages that building needs
make clean      remove what was built, but not the cached kernels

These install the packages that they need, and never a kernel:
make deb        Debian packages, in build/deb/
make html       the manual, in build/html/
make demo       two sites and a Map-Server in a virtual machine
make selftest   selftests in a virtual machine; T="NAME..." chooses some
                KERNEL=latest|6.12|6.1|rt|arm64|debug|host chooses its kernel, and the demo's
make test       the quick tests, on Debian's newest kernel; STAGE="NAME..." chooses some
make test-all   every test on every kernel; STAGE="NAME..." chooses some
make soak       the long tests; S="NAME..." chooses some
make bench      benchmarks, most in a virtual machine; B="NAME..." chooses some
make lint       every linter; LINTER="NAME..." chooses some
endef

help:
	@:$(info $(HELP))
