#!/usr/bin/env bash
# Builds the last commit outside the checkout, with warnings as errors, and uses it.
# usage: routes.sh archive|clang|bare|subproject
set -Eeuo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "routes.sh: line $LINENO failed: $BASH_COMMAND" >&2' ERR
cd "$work"
git clone -q "$checkout" clone

quietly() { "$@" >log 2>&1 || { cat log >&2 && return 1; }; }

# install_from SOURCE [MESON OPTIONS]
install_from() {
    quietly meson setup build "$@" --prefix "$work/prefix" --werror --fatal-meson-warnings
    quietly meson install -C build
    "$1/test/install/use.sh" prefix
}

test_clone() {
    quietly meson test -C build --print-errorlogs
    HVOPT_BUILD=$work/build "$checkout/.venv/bin/pytest" -q clone/test/e2e
}

case ${1:-} in
archive)
    quietly meson setup packing clone
    quietly meson dist -C packing --no-tests
    tar xf packing/meson-dist/hvopt-*.tar.xz
    rm -rf clone packing
    install_from hvopt-* -Dtests=disabled
    ;;
clang)
    export CC=clang CXX=clang++
    install_from clone -Dtests=enabled
    test_clone
    ;;
bare)
    install_from clone -Dtests=enabled -D{arpack,cholmod,compression,mpi}=disabled
    [[ ! $(readelf -d prefix/bin/*) =~ arpack|cholmod|libz|bz2|lzma|mpi ]]
    test_clone
    ;;
subproject)
    cp -r clone/test/install/parent .
    cp clone/docs/examples/minimize.cpp parent
    mkdir parent/subprojects
    mv clone parent/subprojects/hvopt
    quietly meson setup build parent --prefix "$work/prefix" --fatal-meson-warnings
    for kind in shared static; do
        quietly meson configure build -Ddefault_library=$kind
        quietly meson test -C build --print-errorlogs
        [[ $(meson test -C build --list --no-rebuild | wc -l) == 2 ]]
        [[ $(meson introspect build --targets | grep -o '"executable"' | wc -l) == 2 ]]
    done
    ;;
*)
    echo "there is no route '${1:-}'; './dev help' lists them" >&2
    exit 2
    ;;
esac
echo "$1: built, and solved from C and C++"
