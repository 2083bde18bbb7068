# shellcheck shell=bash
# What the shell scripts share: finding programs and installing packages.

PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin

has() {
    command -v "$1" >/dev/null
}

# Installs Debian packages, through sudo unless run as root. Fails on other systems.
install_packages() {
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get --quiet)
    if ! has apt-get; then
        echo "Missing, by their Debian names: $*" >&2
        return 1
    fi
    echo "Installing with apt-get: $*"
    if [[ $(id -u) != 0 ]]; then
        echo "That needs root, so sudo may ask for your password."
        apt=(sudo "${apt[@]}")
    fi
    "${apt[@]}" update && "${apt[@]}" install --yes --no-install-recommends "$@"
}
