#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In the guest: load the KUnit suites and print their KTAP from the kernel log.
set -euo pipefail

dmesg --clear
modprobe lisp_kunit
dmesg --notime
