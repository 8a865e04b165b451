#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kernel.sh [--cached] NAME
#
# Put a guest kernel in the cache unless it is there, and print its directory:
#
#   vmlinuz       the image
#   release       its "uname -r"
#   architecture  Debian's name for that
#   build         what to give as KDIR
#   lib/modules   its modules
#
# Documentation/testing.rst lists the kernels that boot. These have no image:
#
#   headers-X.Y   any series that "kernel.sh series" prints
#   32bit         headers for i386
#   big_endian    headers for big-endian arm64
#   no_ipv6       a kernel with as little as the module links against
#
# And these are not kernels:
#
#   source        the kernel's source tree, which has checkpatch.pl
#   busybox       bin/busybox, for the initramfs
#   dkms          usr/sbin/dkms, which keeps to that directory
#   debian        root.squashfs, a minimal Debian to install our packages on
#   release       the tree of the first release, built for 6.12
#   root-arm64    the programs and libraries of an arm64 guest
#
# With --cached it makes nothing, and fails if the directory is not there yet.
# Packages are unpacked, never installed: the machine boots what it did before.
set -euo pipefail
shopt -s inherit_errexit

here=$(dirname "$(realpath "$0")")
top=$(realpath "$here/../..")
PATH=$PATH:/usr/sbin:/sbin
unset MAKEFLAGS
# What is built here is built once, and would push everything else out of ccache.
export CCACHE_DISABLE=1
cache=${LISP_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/lisp-linux}

say() { echo "kernel: $*" >&2; }
die() { say "$@"; exit 1; }

# shellcheck source=tests/vm/archive.sh
. "$here/archive.sh"
# shellcheck source=tests/vm/stock.sh
. "$here/stock.sh"

# cached NAME RECIPE [ARGUMENT...]: print the directory that "RECIPE DIR ARGUMENT..." has filled
cached()
(
	local dir=$cache/$1

	exec 9>"$dir.lock"
	flock 9
	if [[ ! -e $dir/.complete ]]; then
		$may_make || exit
		rm -rf "$dir"
		mkdir "$dir"
		"$2" "$dir" "${@:3}"
		touch "$dir/.complete"
	fi
	echo "$dir"
)

settings()
{
	grep -h '^[^#]' "$@"
}

# from_settings NAME RECIPE SETTINGS: a directory that is made anew when the settings change
from_settings()
{
	cached "$1-$(sort <<<"$3" | sha256sum | cut -c-12)" "$2" "$3"
}

make_host()
{
	local dir=$1 release image

	release=$(uname -r)
	for image in "/boot/vmlinuz-$release" "/lib/modules/$release/vmlinuz" ""; do
		[[ -r $image ]] && break
	done
	[[ $image ]] || die "cannot read /boot/vmlinuz-$release"
	[[ -d /lib/modules/$release/build ]] ||
		die "the headers of kernel $release are not installed"
	mkdir "$dir/lib"
	ln -s "$image" "$dir/vmlinuz"
	ln -s /lib/modules "$dir/lib/modules"
	ln -s "/lib/modules/$release/build" "$dir/build"
	echo "$release" >"$dir/release"
}

make_source()
{
	local dir=$1

	use_suite bookworm
	unpack "$dir" linux-source-6.12
	mv "$dir/usr/src/linux-source-6.12.tar.xz" "$dir/"
	rm -r "${dir:?}"/{bin,lib,sbin,usr}
	tar -xf "$dir"/*.tar.xz -C "$dir" --strip-components=1 \
		--exclude='*/drivers/gpu/drm/amd/include'
	rm "$dir"/*.tar.xz
}

# Installing it would make the machine rebuild its own initramfs.
make_busybox()
{
	use_suite "$(codename)"
	unpack "$1" busybox-static
}

# Installed, it would hook into this machine's kernel upgrades.
make_dkms()
{
	local dir=$1

	use_suite "$(codename)"
	unpack "$dir" dkms
	sed -i -E "s,/(etc|var/lib)/dkms,$dir&,g" "$dir/usr/sbin/dkms"
	echo sign_file=none >"$dir/etc/dkms/framework.conf"
}

# make_debian DIR PACKAGES
make_debian()
{
	say "making a minimal Debian, once: about 2 minutes"
	mmdebstrap --quiet --variant=essential --include="$(paste -sd, <<<"$2")" \
		--dpkgopt=force-unsafe-io "$(codename)" - </dev/null |
		tar2sqfs --quiet --no-xattr --compressor lz4 "$1/root.squashfs" >&2
}

# make_root_arm64 DIR PACKAGES: no package is configured, since this machine cannot run them
make_root_arm64()
{
	local dir=$1 name names link

	use_suite "$(codename)" arm64
	# shellcheck disable=SC2046,SC2086 # lists of package names
	names=$(closure $(for name in $2; do offered ${name/|/ } | sed -n 1p; done))
	# shellcheck disable=SC2086
	unpack "$dir" $names
	# The cross compiler follows links from out here.
	find "$dir/usr/lib" -type l -lname '/*' | while read -r link; do
		ln -sfnr "$dir$(readlink "$link")" "$link"
	done
	/usr/bin/python3 -m compileall -q -s "$dir" -p / "$dir"/usr/lib/python3* >&2
}

# make_release DIR COMMIT
make_release()
{
	local kernel

	kernel=$("$0" 6.12)
	say "building the release $2, once"
	git -C "$top" archive "$2" | tar -x -C "$1"
	make -s -j"$(nproc)" -C "$1" user module KDIR="$kernel/build" CFLAGS=-O1 KCFLAGS=-g0 \
		CONFIG_DEBUG_INFO_BTF_MODULES= >&2
}

# make_kernel DIR SETTINGS GOAL...: from the source, with only these options
make_kernel()
{
	local dir=$1 src lost

	src=$("$0" source)
	echo "$2" >"$dir/wanted.config"
	make -s -C "$src" O="$dir/build" KCONFIG_ALLCONFIG="$dir/wanted.config" allnoconfig >&2
	if lost=$(grep -vxFf "$dir/build/.config" "$dir/wanted.config"); then
		die "the kernel's configuration lost: $lost"
	fi
	make -s -C "$src" O="$dir/build" -j"$(nproc)" "${@:3}" >&2
	cp "$dir/build/include/config/kernel.release" "$dir/release"
}

make_debug()
{
	local dir=$1 modules

	say "building the debug kernel, once: 10 to 25 minutes on two cores"
	make_kernel "$@" bzImage modules
	ln -s build/arch/x86/boot/bzImage "$dir/vmlinuz"
	modules=$dir/lib/modules/$(<"$dir/release")
	mkdir -p "$modules"
	cp "$dir"/build/modules.builtin* "$modules/"
}

# make_cross DIR SETTINGS ARCH CROSS_COMPILE: headers only, with no symbols to link against
make_cross()
{
	say "preparing the headers of a kernel for $3, once"
	ARCH=$3 CROSS_COMPILE=$4 make_kernel "$1" "$2" modules_prepare
	echo "ARCH=$3 CROSS_COMPILE=$4" >"$1/cross"
}

make_32bit()
{
	make_cross "$@" i386 ''
}

make_big_endian()
{
	make_cross "$1" "$2"$'\nCONFIG_CPU_BIG_ENDIAN=y' arm64 aarch64-linux-gnu-
}

# Only a whole kernel tells which symbols are gone with IPv6.
make_no_ipv6()
{
	say "building a kernel without IPv6, once: about 4 minutes on two cores"
	make_kernel "$@" vmlinux modules
}

may_make=true
if [[ ${1-} == --cached ]]; then
	may_make=false
	shift
fi
name=${1-}
if [[ $name == default ]]; then
	name=latest
	"$top/scripts/setup.sh" --is-debian || name=host
fi
mkdir -p "$cache"
case $name in
series) all_series | cut -d' ' -f1 ;;
latest | [0-9]*.[0-9]*) stock stock "$name" amd64 ;;
rt) stock stock latest rt-amd64 ;;
arm64) stock stock latest arm64 ;;
headers-*) stock headers "${name#*-}" amd64 ;;
host) cached "host-$(uname -r)" make_host ;;
source) cached source make_source ;;
busybox) cached busybox make_busybox ;;
dkms) cached "dkms-$(codename)" make_dkms ;;
debian) from_settings "debian-$(codename)" make_debian \
	"$(settings "$top/tests/install/debian.packages")" ;;
release) cached "release-027c0f4-$(<"$("$0" 6.12)/release")-$(codename)" make_release 027c0f4 ;;
root-arm64) from_settings "root-arm64-$(codename)" make_root_arm64 \
	"$(settings "$here/arm64.packages" &&
	   awk '$1 == "selftest" || $1 == "build" && $2 ~ /^lib/ { print $2 }' "$top/scripts/packages")" ;;
debug) from_settings debug make_debug "$(settings "$top/selftests/config" "$here/debug.config")" ;;
32bit | big_endian) from_settings "$name" "make_$name" "$(settings "$top/scripts/configs/cross.config")" ;;
no_ipv6) from_settings no_ipv6 make_no_ipv6 "$(settings "$top/scripts/configs/no_ipv6.config")" ;;
*) die "unknown kernel '$name': use latest, 6.12, 6.1, rt, arm64, debug or host" ;;
esac
