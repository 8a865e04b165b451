#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kernel.sh 6.1|6.12|debug|host|arm64|no_ipv6|source|busybox|dkms|debian
#
# Put a guest kernel in the cache unless it is there, and print its directory:
#
#   vmlinuz      the image
#   release      its "uname -r"
#   build        what to give as KDIR
#   lib/modules  its modules
#
# arm64 and no_ipv6 have only "release" and "build". The rest are not kernels:
#
#   source       the kernel's source tree, which has checkpatch.pl
#   busybox      bin/busybox, for the initramfs
#   dkms         usr/sbin/dkms, which keeps to that directory
#   debian       root.squashfs, a minimal Debian to install our packages on
#
# Packages are unpacked, never installed: the machine boots what it did before.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
top=$(realpath "$here/../..")
PATH=$PATH:/usr/sbin:/sbin
unset MAKEFLAGS
# What is built here is built once, and would push everything else out of ccache.
export CCACHE_DISABLE=1
cache=${LISP_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/lisp-linux}

say() { echo "kernel: $*" >&2; }
die() { say "$@"; exit 1; }

# With package lists of our own, a download needs no root and is never out of date.
apt=(-o Dir::State::Lists="$cache/apt/lists" -o Dir::Cache="$cache/apt"
     -o APT::Sandbox::User="$(id -un)")

update_lists()
(
	command -v apt-get >/dev/null ||
		die "downloading needs Debian 12. Elsewhere, install a static busybox" \
		    "and use KERNEL=host."
	mkdir -p "$cache/apt/lists/partial"
	exec 8>"$cache/apt.lock"
	flock 8
	if [[ -z $(find "$cache/apt" -name updated -mmin -60) ]]; then
		say "fetching the package lists"
		# One repository that fails need not be the one with the kernels.
		apt-get -qq "${apt[@]}" -o Acquire::Languages=none update >&2 || return 0
		touch "$cache/apt/updated"
	fi
)

# newest SERIES: the latest release of that series that Debian has headers for
newest()
{
	apt-cache "${apt[@]}" pkgnames "linux-headers-$1." |
		sed -nE 's/^linux-headers-(.*[0-9]-amd64)$/\1/p' | sort -V | tail -n 1 | grep . ||
		die "apt knows no headers of Linux $1. They are in Debian 12 with its security" \
		    "updates; on another system, use KERNEL=host."
}

# depends PACKAGE PATTERN: the dependencies of PACKAGE that match
depends()
{
	LC_ALL=C apt-cache "${apt[@]}" depends "$1" |
		awk -v re="$2" '$1 == "Depends:" && $2 ~ re { print $2 }' | grep .
}

# unpack DIR PACKAGE...
unpack()
{
	local dir=$1 deb

	shift
	say "downloading $* (to unpack in $dir, not to install)"
	(cd "$dir" && apt-get -qq "${apt[@]}" download "$@" >&2)
	for deb in "$dir"/*.deb; do
		dpkg-deb -x "$deb" "$dir"
		rm "$deb"
	done
}

# make_stock DIR SERIES
#
# The unsigned image comes out with its headers. The signed one, which the meta-packages
# name, comes later, and until then its predecessor may have no headers left.
make_stock()
{
	local dir=$1 release parts

	update_lists
	release=$(newest "$2")
	parts=$(depends "linux-headers-$release" '^linux-(kbuild|headers)-')
	# shellcheck disable=SC2086 # a list of package names
	unpack "$dir" "linux-image-$release-unsigned" "linux-headers-$release" $parts

	if [[ -d $dir/usr/lib/modules ]]; then
		mkdir -p "$dir/lib"
		cp -al "$dir/usr/lib/modules" "$dir/lib/"
	fi
	depmod -b "$dir" "$release"
	ln -s "boot/vmlinuz-$release" "$dir/vmlinuz"
	ln -s "usr/src/linux-headers-$release" "$dir/build"
	sed -i "s| /usr/src/| $dir/usr/src/|" "$dir/build/Makefile"
	# Without it, kbuild does not ask for pahole to write the module's BTF.
	rm -f "$dir/build/vmlinux"
	echo "$release" >"$dir/release"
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

	update_lists
	unpack "$dir" linux-source-6.12
	tar -xf "$dir"/usr/src/linux-source-6.12.tar.xz -C "$dir" --strip-components=1 \
		--exclude='*/drivers/gpu/drm/amd/include'
	rm -r "${dir:?}"/usr/{src,share}
}

# Installing it would make the machine rebuild its own initramfs.
make_busybox()
{
	update_lists
	unpack "$1" busybox-static
	[[ -e $1/bin ]] || ln -s usr/bin "$1/bin"
}

# Installed, it would hook into this machine's kernel upgrades.
make_dkms()
{
	local dir=$1

	update_lists
	unpack "$dir" dkms
	sed -i -E "s,/(etc|var/lib)/dkms,$dir&,g" "$dir/usr/sbin/dkms"
	echo sign_file=none >"$dir/etc/dkms/framework.conf"
}

# make_debian DIR PACKAGE_LIST
make_debian()
{
	say "making a minimal Debian, once: about 2 minutes"
	mmdebstrap --quiet --variant=essential --include="$(settings "$2" | paste -sd,)" \
		--dpkgopt=force-unsafe-io bookworm - </dev/null |
		tar2sqfs --quiet --no-xattr --compressor lz4 "$1/root.squashfs" >&2
}

# make_kernel DIR CONFIG GOAL...: from the source, with only these options
make_kernel()
{
	local dir=$1 config=$2 src lost

	src=$("$0" source)
	make -s -C "$src" O="$dir/build" KCONFIG_ALLCONFIG="$config" allnoconfig >&2
	if lost=$(settings "$config" | grep -vxFf "$dir/build/.config"); then
		die "${config##*/} lost: $lost"
	fi
	make -s -C "$src" O="$dir/build" -j"$(nproc)" "${@:3}" >&2
	cp "$dir/build/include/config/kernel.release" "$dir/release"
}

make_debug()
{
	local dir=$1

	say "building the debug kernel, once: about 20 minutes on two cores"
	make_kernel "$@" bzImage modules
	ln -s build/arch/x86/boot/bzImage "$dir/vmlinuz"
	mkdir -p "$dir/lib/modules/$(<"$dir/release")"
}

make_arm64()
{
	say "preparing the headers of an arm64 kernel, once"
	ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu- make_kernel "$@" modules_prepare
}

# Only a whole kernel tells which symbols are gone with IPv6.
make_no_ipv6()
{
	say "building a kernel without IPv6, once: about 4 minutes on two cores"
	make_kernel "$@" vmlinux modules
}

settings()
{
	grep '^[^#]' "$1"
}

# from_file NAME FILE: a directory that is made anew when the settings in FILE change
from_file()
{
	name=$1-$(settings "$2" | sort | sha256sum | cut -c-12)
	recipe=("make_$1" "$2")
}

case ${1-} in
6.1 | 6.12) name=$1 recipe=(make_stock "$1") ;;
host) name=host-$(uname -r) recipe=(make_host) ;;
source) name=source recipe=(make_source) ;;
busybox) name=busybox recipe=(make_busybox) ;;
dkms) name=dkms recipe=(make_dkms) ;;
debian) from_file debian "$top/tests/install/debian.packages" ;;
debug) from_file debug "$here/debug.config" ;;
arm64 | no_ipv6) from_file "$1" "$top/scripts/configs/$1.config" ;;
*) die "unknown kernel '${1-}': use 6.1, 6.12, debug or host" ;;
esac

dir=$cache/$name
mkdir -p "$cache"
exec 9>"$dir.lock"
flock 9
if [[ ! -e $dir/.complete ]]; then
	rm -rf "$dir"
	mkdir "$dir"
	"${recipe[0]}" "$dir" "${recipe[@]:1}"
	touch "$dir/.complete"
fi
echo "$dir"
