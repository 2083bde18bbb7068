#!/usr/bin/env bash
# Installs what the build lacks, builds cachemip, and solves the sample.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/system.sh
source scripts/system.sh

has_libclang() {
    [[ -n ${LIBCLANG_PATH:-} || $(uname) == Darwin ]] ||
        compgen -G '/usr/lib/llvm-*/lib/libclang.so' >/dev/null ||
        compgen -G '/usr/lib*/libclang.so*' >/dev/null
}

missing=()
has cmake || missing+=(cmake)
has c++ || missing+=(g++)
has make || missing+=(make)
has_libclang || missing+=(libclang-dev)
has cargo || has curl || missing+=(curl ca-certificates)
if ((${#missing[@]} > 0)); then
    install_packages "${missing[@]}" || {
        cat >&2 <<'HELP'
Install the build tools, then run this script again:
  Debian, Ubuntu  apt-get install cmake g++ make libclang-dev
  Fedora          dnf install cmake gcc-c++ make clang-devel
  Arch            pacman -S cmake gcc make clang
  macOS           xcode-select --install; brew install cmake
HELP
        exit 1
    }
fi

if ! has cargo; then
    echo "Installing Rust with rustup, into ~/.rustup and ~/.cargo. Add ~/.cargo/bin to your PATH to use it."
    curl --proto '=https' --fail --silent --show-error https://sh.rustup.rs | sh -s -- -y --no-modify-path
fi

needed=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' Cargo.toml)
found=$(rustc --version | cut -d ' ' -f 2)
if [[ $(printf '%s\n' "$needed" "$found" | sort -V | head -n 1) != "$needed" ]]; then
    echo "This is Rust $found, and the build needs $needed or later. Run 'rustup update', or see https://rustup.rs." >&2
    exit 1
fi

echo "Building. The first build compiles HiGHS, and takes about four minutes on two cores."
cargo build --release --locked
binary=${CARGO_TARGET_DIR:-target}/release/cachemip
"$binary" solve examples/sample.in -o "$(dirname "$binary")/sample.out"
echo "cachemip is ready at $binary"
