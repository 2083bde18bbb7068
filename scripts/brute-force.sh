#!/usr/bin/env bash
# Solves tiny seeded instances, and checks that each gets a certificate of its brute-force optimum.
#
# Usage: scripts/brute-force.sh [COUNT]
set -euo pipefail
CACHEMIP_TINY_INSTANCES=${1:-100000} exec "$(dirname "$0")/test.sh" --test suite auto_certifies_the_brute_force_optimum
