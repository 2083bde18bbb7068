# shellcheck shell=bash
# What the shell scripts share: finding programs, installing packages, and the Python environment.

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

has_python() {
    python3 -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null
}

# Makes target/venv if need be, puts it first on the PATH, and installs a file of requirements there.
enter_venv() {
    [[ -x target/venv/bin/pip ]] || python3 -m venv target/venv
    PATH=$PWD/target/venv/bin:$PATH
    pip install --quiet --requirement "$1"
}

# Fills a new folder with what an archive of the command holds.
pack() {
    mkdir -p "$1/examples" "$1/scripts"
    cp -R "$2" README.md CHANGELOG.md LICENSE-* docs models "$1"
    cp examples/sample.in "$1/examples"
    cp scripts/check_certificate.py "$1/scripts"
}
