#!/bin/sh
# debian-packages.sh PACKAGE...
# Installs those that are missing. Without root it prints the command that does, and fails.
set -eu

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian; assuming that the equivalents of these are installed: $*"
    exit 0
fi

missing=
for package; do
    # A package may also be provided by another, as pkg-config is by pkgconf.
    dpkg-query --show --showformat '${db:Status-Status}, ${Package}, ${Provides},\n' |
        grep '^installed,' | grep -qF -e ", $package," -e ", $package (" ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" != 0 ]; then
    echo "sudo apt-get update && sudo apt-get install --no-install-recommends$missing" >&2
    exit 1
fi
apt-get update
DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends $missing
