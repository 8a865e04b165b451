#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# deb.sh [OPTION...]: build the Debian packages in build/deb, with dpkg-buildpackage's options.
# That cleans the tree and writes to its parent, so it gets a copy.
set -euo pipefail

cd "$(dirname "$(realpath "$0")")/.."
unset MAKEFLAGS MAKELEVEL
umask 022

rm -rf build/deb
mkdir -p build/deb
rsync -rlt --chmod=a+rX,go-w --perms --exclude=.git --filter=':- .gitignore' ./ build/deb/source
(cd build/deb/source && dpkg-buildpackage --no-sign --no-pre-clean "$@")
rm -rf build/deb/source
ls build/deb/*.deb
