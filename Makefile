# SPDX-License-Identifier: GPL-2.0

KERNEL ?= 6.12

.PHONY: selftest
selftest:
	@tests/run selftest $(KERNEL) $(T)
