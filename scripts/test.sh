#!/usr/bin/env bash
# Runs every test that can run here, and lists the others as ignored. Arguments go to `cargo test`, and leave
# out the tests of the Python module.
#
# A test that needs something is marked #[ignore], and has with_THING_ in its name. If one of the things
# that CACHEMIP_REQUIRED lists is missing, this fails.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/system.sh
source scripts/system.sh

is_here() {
    case $1 in
    data) [[ -d ${CACHEMIP_DATA:-../shared/data}/submissions ]] ;;
    root) [[ $(id -u) == 0 ]] && has setpriv ;;
    # Its free licence expires.
    gurobipy) python3 -c 'import gurobipy; gurobipy.Model()' &>/dev/null ;;
    highspy | pyscipopt | pulp | ortools | cplex) python3 -c "import $1" 2>/dev/null ;;
    *) has "$1" ;;
    esac
}

# The release profile reuses the HiGHS that the build compiled. Only this crate gets the extra checks.
run() {
    cargo test --release --locked \
        --config 'profile.release.package.cachemip.debug-assertions=true' \
        --config 'profile.release.package.cachemip.overflow-checks=true' "$@"
}

missing=()
skips=()
for thing in cbc glpsol chromium curl python3 highspy pyscipopt pulp ortools gurobipy cplex data root; do
    if ! is_here "$thing"; then
        if [[ " ${CACHEMIP_REQUIRED:-} " == *" $thing "* ]]; then
            echo "The tests that need $thing are required, and cannot run." >&2
            exit 1
        fi
        missing+=("with_${thing}_")
        skips+=(--skip "with_${thing}_")
    fi
done

is_whole=$(($# == 0))
[[ " $* " == *" -- "* ]] || set -- "$@" --
run "$@" --include-ignored ${skips[@]+"${skips[@]}"}
if ((${#missing[@]} > 0)); then
    echo "These tests did not run:"
    run --quiet --tests -- --format pretty "${missing[@]}" | grep '\.\.\. ignored'
fi
if ((is_whole)); then
    if has_python; then
        scripts/test-python.sh
    else
        echo "The tests of the Python module did not run: they need Python 3.10 or later, with venv."
    fi
fi
