#!/usr/bin/env bash
# Runs every test. Arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/system.sh
source scripts/system.sh

# The release profile reuses the HiGHS that the build compiled. Only this crate gets the extra checks.
exec cargo test --release --locked \
    --config 'profile.release.package.cachemip.debug-assertions=true' \
    --config 'profile.release.package.cachemip.overflow-checks=true' "$@"
