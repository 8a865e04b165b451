#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# setup.sh [--check] GROUP...
# setup.sh --is-debian
#
# Install the packages of these groups, in the file "packages", that are missing.
# With --check, or on a system other than Debian, only name them and fail.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
PATH=$PATH:/usr/sbin:/sbin
policy=/usr/sbin/policy-rc.d
as_root=()

say() { echo "setup: $*" >&2; }
die() { say "$@"; exit 1; }

present()
{
	case $1 in
	lib:*) "${PKG_CONFIG:-pkg-config}" --exists "${1#lib:}" ;;
	cc:*) [[ $(gcc -print-file-name="${1#cc:}") == /* ]] ;;
	clang:*) [[ -e $(clang -print-resource-dir)/include/${1#clang:} ]] ;;
	static:*) command -v "${1#static:}" && ! ldd "$(command -v "${1#static:}")" ;;
	py:*) /usr/bin/python3 -c "import importlib.util as u; exit(not u.find_spec('${1#py:}'))" ;;
	/*) [[ -e ${1/RELEASE/$(uname -r)} ]] ;;
	*) command -v "$1" ;;
	esac &>/dev/null
}

missing()
{
	local group package probe

	grep '^[^#]' "$here/packages" | while read -r group package probe; do
		[[ " $* " != *" $group "* ]] || present "$probe" || echo "$package"
	done | sort -u
}

# Its ID in os-release, and those of the distributions that it is like
distribution()
(
	# shellcheck disable=SC1091 # not ours
	[[ ! -e /etc/os-release ]] || . /etc/os-release
	echo "${ID:-linux} ${ID_LIKE-}"
)

is_debian()
{
	[[ $(distribution) == 'debian '* ]]
}

# translate COLUMN PACKAGE...: the names in that column of "packages.other"
translate()
{
	printf '%s\n' "${@:2}" | awk -v column="$1" -v release="$(uname -r)" '
		NR == FNR { if ($column != "-") name[$1] = $column; next }
		{ sub(/.*\|/, ""); $0 = name[$1] ? name[$1] : $1; sub(/RELEASE/, release); print }
	' "$here/packages.other" - | sort -u | paste -sd' '
}

# advice PACKAGE...: the command that installs them here
advice()
{
	case " $(distribution) " in
	*' debian '* | *' ubuntu '*) echo "apt-get install $(translate 1 "$@")" ;;
	*' fedora '* | *' rhel '*) echo "dnf install $(translate 2 "$@")" ;;
	*' arch '*) echo "pacman -S $(translate 3 "$@")" ;;
	*suse*) echo "zypper install $(translate 4 "$@")" ;;
	*) echo "what installs the packages that Debian calls $(translate 1 "$@")" ;;
	esac
}

# first_offered "ONE|OTHER"
first_offered()
{
	local name

	for name in ${1//|/ }; do
		[[ -z $(apt-cache madison "$name") ]] || break
	done
	echo "$name"
}

apt_get()
{
	"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive LC_ALL=C apt-get -qq \
		-o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 "$@" </dev/null
}

# Debian starts a service as it is installed, unless this file forbids it.
hold_services()
{
	[[ ! -e $policy ]] || return 0
	trap '"${as_root[@]}" rm -f $policy' EXIT
	printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" tee $policy >/dev/null
	"${as_root[@]}" chmod 755 $policy
}

install_packages()
{
	local install=(install -y --no-install-recommends --no-remove) name plan log daemon

	if ((EUID)); then
		present sudo || die "as root, run: $(advice "$@")"
		as_root=(sudo)
	fi
	say "updating the package lists"
	apt_get update || say "going on with the lists as they are"
	for name; do
		[[ $name != *'|'* ]] || name=$(first_offered "$name")
		install+=("$name")
	done
	plan=$(apt_get --simulate "${install[@]}") || die "apt cannot install: $*"
	if grep -E '^Inst linux-(image|headers)' <<<"$plan"; then
		die "refusing to install a kernel on this machine"
	fi

	say "installing $* ($(grep -c ^Inst <<<"$plan") packages with their dependencies)"
	hold_services
	log=$(apt_get "${install[@]}" 2>&1) || die "$log"
	# Only tests want these packages: do not leave their daemons to start at the next boot.
	for daemon in prometheus smcroute; do
		[[ " ${install[*]} " != *" $daemon "* ]] || "${as_root[@]}" update-rc.d $daemon disable
	done
}

check=false
case ${1-} in
--is-debian) is_debian && exit || exit 1 ;;
--check) check=true && shift ;;
esac
for group; do
	grep -q "^${group}[[:space:]]" "$here/packages" || die "unknown group '$group'"
done

mapfile -t packages < <(missing "$@")
((${#packages[@]})) || exit 0

if ! is_debian; then
	die "packages are missing. As root, run: $(advice "${packages[@]}")"
elif $check; then
	die "missing: ${packages[*]}. 'make setup' installs them."
fi
install_packages "${packages[@]}"
mapfile -t packages < <(missing "$@")
((${#packages[@]} == 0)) || die "installed, but not found: ${packages[*]}"
