# shellcheck shell=bash
# Installs what the tests need, unless it is there. Sourced by tests/run, at the repository's root.

tools=$PWD/target/test-tools
unpacked_tools=$PWD/target/unpacked-tools
conda_tools=$PWD/target/conda-tools

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Debian starts a server when it installs it, unless policy-rc.d forbids that. The tests start their own.
without_starting_services() (
    policy=/usr/sbin/policy-rc.d
    if [[ ! -e $policy ]]; then
        trap 'as_root rm -f "$policy"' EXIT
        printf '#!/bin/sh\nexit 101\n' | as_root install -m 755 /dev/stdin "$policy"
    fi
    "$@"
)

install_debian_packages() {
    local missing=() program
    compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || missing+=(postgresql)
    PATH=$PATH:/usr/sbin command -v nginx >/dev/null || missing+=(nginx-light)
    PATH=$PATH:/usr/sbin command -v pgbouncer >/dev/null || missing+=(pgbouncer)
    python3 -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
    for program in ceph-mon ceph-osd chromium curl firefox-esr jq npm openssl radosgw rclone sqlite3; do
        command -v "$program" >/dev/null || missing+=("$program")
    done
    ((${#missing[@]})) || return 0

    step "installing ${missing[*]}"
    as_root apt-get update -qq
    without_starting_services as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Debian 12 has these too old. They are Go programs, so Debian 13's run on it, unpacked and not installed.
unpack_newer_packages() {
    local packages=(docker-compose kubectl promtool) stamp=$unpacked_tools/installed apt mirror
    [[ -f $stamp && $(<"$stamp") == "${packages[*]}" ]] && return 0

    step "unpacking ${packages[*]}"
    as_root apt-get update -qq
    # shellcheck disable=SC2016 # For apt to expand.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    apt=$(mktemp -d)
    chmod a+rx "$apt"
    mkdir -p "$apt/lists/partial"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] ${mirror:?the tests need Debian} trixie main" \
        >"$apt/sources.list"
    local options=(
        -qq -o "Dir::Etc::SourceList=$apt/sources.list" -o Dir::Etc::SourceParts=- -o "Dir::Cache=$apt"
        -o "Dir::State::Lists=$apt/lists" -o Dir::State::status=/dev/null -o Acquire::Languages=none
    )
    (
        cd "$apt" || exit
        apt-get "${options[@]}" update
        apt-get "${options[@]}" download "${packages[@]}"
        for package in *.deb; do dpkg-deb --extract "$package" .; done
        install -D -t "$unpacked_tools" usr/bin/{kubectl,promtool} usr/libexec/docker/cli-plugins/docker-compose
    )
    rm -rf "$apt"
    echo "${packages[*]}" >"$stamp"
}

install_python_packages() {
    local environment=$1 requirements=$2 stamp=$1/installed wanted
    # A virtual environment works only at the path, and with the Python, that made it.
    wanted="$environment $(python3 --version) $(sha256sum <"$requirements")"
    [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && return 0

    step "installing the Python packages of $requirements"
    python3 -m venv --clear "$environment"
    "$environment/bin/pip" install --quiet --no-compile --requirement "$requirements"
    echo "$wanted" >"$stamp"
}

install_client_generator() {
    install_python_packages "$tools/generator" tests/requirements-generator.txt
    ln -sf ../generator/bin/openapi-python-client "$tools/bin/"
}

install_node_packages() {
    local stamp=$1/node_modules/.installed wanted
    wanted=$(cat "$1/package.json" "$1/package-lock.json" | sha256sum)
    [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && return 0

    step "installing Node packages"
    (cd "$1" && npm ci --silent)
    echo "$wanted" >"$stamp"
}

require_micromamba() {
    command -v micromamba >/dev/null && return 0
    echo "tests/run wide needs micromamba on PATH, to install MinIO and Garage from conda-forge." >&2
    echo "See https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html" >&2
    return 1
}

install_conda_packages() {
    local packages=(garage=2.2.0 minio-server=2025.01.20.14.49.07) stamp=$conda_tools/installed
    # An environment works only at the path where it was made.
    local wanted="$conda_tools ${packages[*]}"
    {
        flock 9
        if ! [[ -f $stamp && $(<"$stamp") == "$wanted" ]]; then
            step "installing ${packages[*]}"
            rm -rf "$conda_tools"
            micromamba create --quiet --yes --prefix "$conda_tools" \
                --override-channels --channel conda-forge "${packages[@]}"
            echo "$wanted" >"$stamp"
        fi
    } 9>target/test-tools.lock
    export PATH=$conda_tools/bin:$PATH
}

install_tools() {
    mkdir -p target
    # The lock keeps runs that start together from installing over each other.
    {
        flock 9
        install_debian_packages
        unpack_newer_packages
        install_python_packages "$tools" tests/requirements.txt
        install_client_generator
        install_node_packages tests
        install_node_packages submission-api/web
    } 9>target/test-tools.lock
    export PATH=$tools/bin:$unpacked_tools:$PATH PYTHONPATH=$PWD/tests
}
