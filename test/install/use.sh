#!/usr/bin/env bash
# Uses the hvopt that is installed under PREFIX: its command, its manual page, and its shared and
# static library from C and C++.
# usage: use.sh PREFIX
set -euo pipefail
prefix=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "use.sh: line $LINENO failed: $BASH_COMMAND" >&2' ERR
set -E
cp "$(dirname "$0")"/../../docs/examples/minimize.{c,cpp} "$work"
cd "$work"

PKG_CONFIG_PATH=$(dirname "$(find "$prefix" -name hvopt.pc)")
export PKG_CONFIG_PATH
libdir=$(pkg-config --variable=libdir hvopt)

[[ $("$prefix/bin/hvopt" --version) == "hvopt $(pkg-config --modversion hvopt)" ]]
[[ $("$prefix/bin/hvopt" solve WOODS:8) == *converged:* ]]
for program in "$prefix"/bin/*; do
    [[ -s $prefix/share/man/man1/${program##*/}.1 ]]
done

read -ra cflags <<<"-Wall -Wextra -Wpedantic -Werror $(pkg-config --cflags hvopt)"
read -ra shared <<<"$(pkg-config --libs hvopt) -Wl,-rpath,$libdir"
# The whole archive is linked, so that a library which the pkg-config file omits is missed.
whole='-Wl,--whole-archive -l:libhvopt.a -Wl,--no-whole-archive'
read -ra static <<<"$(pkg-config --static --libs hvopt | sed "s/-lhvopt/$whole/")"

# try EXPECTED-OUTPUT COMPILER STANDARD SOURCE
try() {
    "$2" "$3" "${cflags[@]}" -c "$4" -o program.o
    "$2" program.o "${shared[@]}" -o shared
    "$2" program.o "${static[@]}" -o static
    [[ $(./shared) == "$1" && $(./static) == "$1" ]]
    [[ $(readelf -d shared) == *'[libhvopt.so.1]'* && $(readelf -d static) != *libhvopt* ]]
}

try 'converged at (1.0000, 1.0000)' "${CC:-cc}" -std=c11 minimize.c
try 'converged at (1.0000, 2.0000, 3.0000)' "${CXX:-c++}" -std=c++11 minimize.cpp
