#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# initramfs.sh KERNEL_DIR DIR [--no-build]
#
# Build the product for a kernel from kernel.sh, and fill DIR with the files of
# a guest's initramfs. The guest gets copies, so a later build cannot disturb it.
#
#   init, bin/, boot-modules/  what it takes to mount the host's files
#   files/                     laid over those: the product and modprobe's index
set -euo pipefail
shopt -s nullglob

here=$(dirname "$(realpath "$0")")
top=$(realpath "$here/../..")
kernel=$1 out=$2 build=true
[[ ${3-} == --no-build ]] && build=false

release=$(<"$kernel/release")
stock=$(realpath "$kernel/lib/modules/$release")
modules=$out/files$(realpath /lib)/modules/$release
product=$out/files/run/lisp-build

# A guest of another architecture has its own programs and libraries.
foreign='' user=user cross=()
if grep -sqx arm64 "$kernel/architecture"; then
	foreign=$("$here/kernel.sh" root-arm64) user=user-arm64
	cross=(CC="aarch64-linux-gnu-gcc --sysroot=$foreign" AR=aarch64-linux-gnu-ar
	       PKG_CONFIG_SYSROOT_DIR="$foreign"
	       PKG_CONFIG_LIBDIR="$foreign/usr/lib/aarch64-linux-gnu/pkgconfig")
fi

private=$top/build/vm
# Neither kbuild nor make can work in a directory with such a name.
if [[ $top == *[[:space:]:,#%]* ]]; then
	private=$(dirname "$kernel")/checkout-$(sha256sum <<<"$top" | cut -c-12)
fi
dir=$private/$release${LISP_TEST_COVERAGE+-coverage}

lock()
{
	mkdir -p "$1"
	exec 9>"$1.lock"
	flock 9
}

add_busybox()
{
	local busybox

	if [[ $foreign ]]; then
		busybox=$foreign/bin/busybox
	elif ! busybox=$(command -v busybox) || ldd "$busybox" &>/dev/null; then
		busybox=$("$here/kernel.sh" busybox)/bin/busybox
	fi
	cp "$busybox" "$out/bin/"
}

add_programs()
{
	local sources=$top make

	lock "$private/$user"
	if $build; then
		if [[ $private != "$top"/* ]]; then
			sources=$private/sources
			rsync -r --checksum --delete "$top"/{userspace,include} "$sources"
		fi
		make=(env -u MAKEFLAGS "${cross[@]}" "$top/scripts/ccache.sh"
		      make -s -j"$(nproc)" -C "$sources/userspace" O="$private/$user")
		"${make[@]}" lispctl plugin >&2
		# The data plane needs no daemon: fail only the tests that start one.
		if ! "${make[@]}" lispd >&2; then
			echo "vm: lispd did not build, and is left out" >&2
			rm -f "$private/$user/lispd"
		fi
	fi
	find "$private/$user" -maxdepth 1 -type f \( -name 'lisp*' -o -name '*.so' \) \
		-exec cp -t "$product" {} +
}

# depmod reads each of the kernel's modules, so run it only when its result changes.
index_modules()
{
	local index=$dir/index/lib/modules/$release key file

	key=$(for file in "$modules"/extra/*.ko; do
		modinfo -F name "$file" && modinfo -F alias "$file" && modinfo -F depends "$file"
	done)
	if [[ ! -e $index/key || $(<"$index/key") != "$key" ]]; then
		rm -rf "$index"
		mkdir -p "$index"
		touch "$index"/modules.{order,builtin,builtin.modinfo}
		for file in "$stock"/{kernel,modules.{order,builtin,builtin.modinfo}}; do
			[[ ! -e $file ]] || ln -sf "$file" "$index/"
		done
		cp -r "$modules/extra" "$index/"
		depmod -b "$dir/index" "$release"
		echo "$key" >"$index/key"
	fi
	cp -L "$index"/modules.*.bin "$index"/modules.{dep,softdep} "$modules/"
	if [[ -e $stock/kernel && $stock != "$(realpath -m "/lib/modules/$release")" ]]; then
		ln -s "$stock/kernel" "$modules/"
	fi
}

add_modules()
{
	local flags=()

	# shellcheck disable=SC2016 # make expands it
	[[ ${kernel##*/} != debug-* ]] ||
		flags=(LISP_KUNIT=m 'KCFLAGS=-include $(M)/tests/kunit/fail_alloc.h')
	if [[ -v LISP_TEST_COVERAGE ]]; then
		flags+=(GCOV_PROFILE=y)
		export CCACHE_DISABLE=1
	fi
	lock "$dir/src"
	if $build; then
		"$here/module.sh" "$kernel" "$dir/src" "${flags[@]}"
	fi
	find "$dir/src" -name '*.ko' -exec cp -t "$modules/extra" {} +
	index_modules
}

# Those that are built in, or absent because the kernel has no modules, add nothing.
add_boot_modules()
{
	local name verb file count=10

	for name in virtio_pci 9pnet_virtio 9p overlay; do
		modprobe -q -C /dev/null -d "$dir/index" -S "$release" --show-depends $name || true
	done | awk '!seen[$0]++' | while read -r verb file; do
		[[ $verb == insmod ]] || continue
		case $file in
		*.zst) zstd -dc "$file" ;;
		*.gz) gzip -dc "$file" ;;
		*) xz -dcf "$file" ;;
		esac >"$out/boot-modules/$((count++)).ko"
	done
}

umask 022
mkdir -p "$out"/{bin,boot-modules} "$modules/extra" "$product"
add_busybox
cp "$here/init" "$out/"
cp "$here/guest.sh" "$out/files/run/"
add_programs
add_modules
add_boot_modules
