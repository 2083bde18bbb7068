#!/usr/bin/env bash
# Downloads the four official instances (Google, Apache-2.0) and checks their SHA-256.
#
# Usage: scripts/fetch-instances.sh [FOLDER [BASE_URL]]
set -euo pipefail

commit=87385db7dbd81b281225412b8ad496334536d016
archive=https://raw.githubusercontent.com/google/coding-competitions-archive
folder=${1:-instances}
base=${2:-$archive/$commit/hashcode/hashcode_2017_qualification_round}

checksum() {
    if command -v sha256sum >/dev/null; then sha256sum; else shasum -a 256; fi <"$1" | cut -d ' ' -f 1
}

mkdir -p "$folder"
partial=$folder/.download.$$
trap 'rm -f "$partial"' EXIT

while read -r expected name; do
    target=$folder/${name%.txt}
    if [[ ! -f $target || $(checksum "$target") != "$expected" ]]; then
        curl --fail --silent --show-error --location --retry 2 --output "$partial" "$base/$name"
        found=$(checksum "$partial")
        if [[ $found != "$expected" ]]; then
            echo "error: $base/$name has the SHA-256 $found, expected $expected" >&2
            exit 1
        fi
        mv "$partial" "$target"
    fi
    echo "$target"
done <<'LIST'
0b23d058feaa77873518fbc1104bdafca74d251d0c7a323cb3e2c6feab19d6a0 me_at_the_zoo.in
a131686a7f650907d50ed491a2e4593d86581c27743fef837920580e6e75da1b videos_worth_spreading.in
3ed99ebacc87d47145b09bb1d7d2431df6b61a124db51254898067691083a508 trending_today.in
b8dbb9f4d347c07a5060de49a69378582d157e0d9a96d70de2d6dff96a562d9b kittens.in.txt
LIST
