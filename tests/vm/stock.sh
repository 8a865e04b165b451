# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # kernel.sh sets $cache, and archive.sh $apt
#
# Part of kernel.sh: Debian's own kernels, each with the compiler that built it.

# A series comes from the first of these that has it.
suites=(bookworm trixie trixie-backports testing unstable)

declare -A architectures=([amd64]=amd64 [rt-amd64]=amd64 [arm64]=arm64)
declare -A triplets=([amd64]=x86_64-linux-gnu [arm64]=aarch64-linux-gnu)

# releases FLAVOUR [SERIES]: those that the suite has headers for, oldest first
releases()
{
	apt-cache "${apt[@]}" pkgnames "linux-headers-${2:+$2.}" |
		sed -nE "s/^linux-headers-([0-9]+\.[0-9]+\..*[0-9]-$1)$/\1/p" | sort -V
}

# A line "SERIES SUITE" for each series in Debian, oldest first, at most a day old
all_series()
(
	local file=$cache/series suite

	exec 8>"$file.lock"
	flock 8
	if [[ -z $(find "$cache" -maxdepth 1 -name series -size +0 -mtime -1) ]]; then
		for suite in "${suites[@]}"; do
			use_suite "$suite"
			releases amd64 | cut -d. -f1,2 | sed "s/$/ $suite/"
		done | awk '!seen[$1]++' | sort -V >"$file.new"
		mv "$file.new" "$file"
	fi
	grep . "$file" || die "apt knows no kernel headers"
)

# wrap LIBRARIES DIR...: start the programs below each DIR with the C library of their own suite
wrap()
{
	local libs=$1/usr/lib/x86_64-linux-gnu tool magic

	find "${@:2}" -type f -perm -100 ! -name '*.so*' | while read -r tool; do
		LC_ALL=C read -rN4 magic <"$tool" || continue
		[[ $magic == $'\x7fELF' ]] || continue
		mv "$tool" "$tool.elf"
		cat >"$tool" <<-EOF
			#!/bin/sh
			PATH='$1/usr/bin':\$PATH exec '$libs/ld-linux-x86-64.so.2' \\
			--library-path '$libs' --argv0 "\$0" '$tool.elf' "\$@"
		EOF
		chmod +x "$tool"
	done
}

# make_compiler DIR SUITE GCC TRIPLET LIBRARY...: the libraries are those of kbuild's tools
make_compiler()
{
	local dir=$1 gcc=$3 triplet=$4 package names

	use_suite "$2"
	# Before Debian 13, the native compiler has no package under its full name.
	package=$(offered "$gcc-${triplet/_/-}")
	names=$(closure "${package:-$gcc}" "${@:5}")
	# shellcheck disable=SC2086 # a list of package names
	unpack "$dir" $names
	mkdir -p "$dir/usr/libexec"
	wrap "$dir" "$dir"/usr/{bin,libexec,lib/gcc*}
}

# make_headers DIR SUITE SERIES FLAVOUR
make_headers()
{
	local dir=$1 suite=$2 arch=${architectures[$4]} release parts kbuild gcc libs compiler
	local triplet=${triplets[$arch]}

	use_suite "$suite" "$arch"
	release=$(releases "$4" "$3" | tail -n 1 | grep .) ||
		die "Debian's $suite has no headers of Linux $3 for $4"
	parts=$(depends "linux-headers-$release" '^linux-(headers|base)-')
	kbuild=$(depends "linux-headers-$release" '^linux-kbuild-')
	# shellcheck disable=SC2086 # a list of package names
	unpack "$dir" "linux-headers-$release" $parts
	ln -s "usr/src/linux-headers-$release" "$dir/build"
	sed -i -E "s|([ =])/usr/src/|\1$dir/usr/src/|" "$dir/build/Makefile"
	# Without it, kbuild does not ask for pahole to write the module's BTF.
	rm -f "$dir/build/vmlinux"

	use_suite "$suite"
	unpack "$dir" "$kbuild"
	gcc=$(grep -om1 'gcc-[0-9]*' "$dir/build/.kernelvariables")
	libs=$(depends "$kbuild" '^(lib|zlib)')
	# shellcheck disable=SC2086 # a list of package names
	compiler=$(cached "$gcc-$triplet-$suite" make_compiler "$suite" "$gcc" "$triplet" $libs)
	wrap "$compiler" "$dir"/usr/lib/linux-kbuild-*
	cat >>"$dir/build/.kernelvariables" <<-EOF
		override CROSS_COMPILE = $compiler/usr/bin/$triplet-
		CC = \$(if \$(CCACHE_DIR),\$(shell command -v ccache)) \$(CROSS_COMPILE)$gcc
		override PAHOLE_VERSION = \$(CONFIG_PAHOLE_VERSION)
	EOF
	echo "$arch" >"$dir/architecture"
	echo "$release" >"$dir/release"
}

# depmod reads every module, for each checkout. A guest has the hardware for few of them.
prune_modules()
(
	local kept='/(arch|crypto|lib|net|fs/(9p|fscache|netfs|overlayfs|squashfs))/.*'

	kept+='|/drivers/(net/([^/]*|(ppp|vxlan|wireguard|ethernet/intel/e1000e)/.*)'
	kept+='|(block|pps|ptp|virtio)/[^/]*)'
	cd "$1/kernel" && find . -regextype egrep -type f ! -regex "\.($kept)" -delete
)

# make_stock DIR SUITE SERIES FLAVOUR
#
# The unsigned image comes out with its headers. The signed one, which the meta-packages
# name, comes later, and until then its predecessor may have no headers left.
make_stock()
{
	local dir=$1 release parts

	make_headers "$@"
	release=$(<"$dir/release")
	use_suite "$2" "${architectures[$4]}"
	parts=$(offered "linux-image-$release-unsigned" linux-{binary-unsigned,modules}-"$release")
	# shellcheck disable=SC2086 # a list of package names
	unpack "$dir" ${parts:?Debian has no image of Linux $release}
	prune_modules "$dir/lib/modules/$release"
	ln -s "$(cd "$dir" && find . -type f -name 'vmlinuz*' | sed -n 1p)" "$dir/vmlinuz"
}

# stock RECIPE SERIES|latest FLAVOUR
stock()
{
	local known series suite

	known=$(all_series)
	read -r series suite < <(awk -v want="$2" '$1 "" == want || want == "latest"' <<<"$known" |
				 tail -n 1) ||
		die "Debian has no Linux $2, but $(cut -d' ' -f1 <<<"$known" | paste -sd' ')"
	cached "$1-$series-$3" "make_$1" "$suite" "$series" "$3"
}
