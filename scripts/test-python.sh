#!/usr/bin/env bash
# Builds the wheel, installs it in target/venv, and tests it there. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/system.sh
source scripts/system.sh

enter_venv python/requirements.txt
rm -rf target/wheels
maturin build --release --out target/wheels
pip install --quiet --force-reinstall target/wheels/*.whl
pytest --quiet "$@"
