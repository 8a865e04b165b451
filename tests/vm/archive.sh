# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # kernel.sh sets $cache
#
# Part of kernel.sh: unpacking packages of any Debian suite and architecture. The package
# lists are in the cache, so a download needs no root and leaves the machine's apt alone.

keyring=/usr/share/keyrings/debian-archive-keyring.gpg

codename()
{
	sed -n 's/^VERSION_CODENAME=//p' /etc/os-release | grep . || echo testing
}

# use_lists NAME [OPTION...]: make $apt use the lists of that name, at most an hour old
use_lists()
{
	local state=$cache/lists/$1

	apt=(-o Dir::State::Lists="$state/lists" -o Dir::Cache="$state"
	     -o Dir::Cache::pkgcache=pkgcache.bin -o Dir::State::status=/dev/null
	     -o APT::Sandbox::User="$(id -un)" -o Acquire::Languages=none "${@:2}")
	mkdir -p "$state/lists/partial"
	(
		flock 8
		[[ -z $(find "$state" -maxdepth 1 -name updated -mmin -60) ]] || exit 0
		say "fetching the package lists of $1"
		# One repository that fails need not be the one with the package.
		apt-get -qq "${apt[@]}" update >&2 || exit 0
		touch "$state/updated"
	) 8>"$state.lock"
}

# mirror LABEL: where this machine gets the archive with that label, if it does
mirror()
{
	# shellcheck disable=SC2016 # apt expands it
	apt-get "${apt[@]}" indextargets --format '$(REPO_URI)' "Label: $1" | sed -n 1p
}

# use_suite SUITE [ARCHITECTURE]
use_suite()
{
	local suite=$1 base=${1%-backports} arch=${2:-amd64} list main security

	"$top/scripts/setup.sh" --is-debian ||
		die "downloading needs Debian. Elsewhere, use KERNEL=host."
	use_lists this-machine
	main=$(mirror Debian) security=$(mirror Debian-Security)
	[[ $main ]] || die "apt has no Debian mirror on this machine"

	list=$cache/lists/$suite-$arch.list
	{
		echo "$main $base"
		[[ $suite == "$base" ]] || echo "$main $suite"
		[[ -z $security || $base == @(testing|unstable) ]] || echo "$security $base-security"
	} | sed "s|.*|deb [signed-by=$keyring] & main|" >"$list.$$"
	cmp -s "$list.$$" "$list" || mv "$list.$$" "$list"
	rm -f "$list.$$"
	use_lists "$suite-$arch" -o Dir::Etc::SourceList="$list" \
		-o Dir::Etc::SourceParts=/nonexistent -o Dir::Etc::PreferencesParts=/dev/null \
		-o APT::Default-Release= -o APT::Architecture="$arch" -o APT::Architectures="$arch"
}

# offered PACKAGE...: those of them that the suite has
offered()
{
	local name

	for name; do
		apt-cache "${apt[@]}" pkgnames "$name" | grep -xF "$name" || true
	done
}

# depends PACKAGE PATTERN: the dependencies of PACKAGE that match
depends()
{
	LC_ALL=C apt-cache "${apt[@]}" depends "$1" |
		awk -v re="$2" '$1 == "Depends:" && $2 ~ re { print $2 }' | grep .
}

# closure PACKAGE...: these and all that they depend on
closure()
{
	LC_ALL=C apt-get -qq "${apt[@]}" --simulate --no-install-recommends install "$@" |
		awk '$1 == "Inst" { print $2 }' | grep .
}

# unpack DIR PACKAGE...: as on a system whose /lib and /bin are those in /usr
unpack()
{
	local dir=$1 name

	shift
	say "downloading $1 and $(($# - 1)) more (to unpack in $dir, not to install)"
	for name in bin lib sbin; do
		mkdir -p "$dir/usr/$name"
		ln -sfn "usr/$name" "$dir/$name"
	done
	(cd "$dir" && apt-get -qq "${apt[@]}" download "$@" >&2)
	for name in "$dir"/*.deb; do
		dpkg-deb --fsys-tarfile "$name" | tar -x -C "$dir" --keep-directory-symlink
		rm "$name"
	done
}
