# SPDX-License-Identifier: GPL-3.0-or-later
# Sourced by scripts/run and scripts/test: installs what is missing and builds what is stale.
# Sets $root, $build and $python, and points Python and GRC at the build.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${OTFS_BUILD_DIR:-$root/build}
python=$build/venv/bin/python

say() { printf 'set-up: %s\n' "$*" >&2; }
die() { say "$@"; exit 1; }

install_debian() {
    local missing=() package sudo=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *' installed' ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing with apt-get: ${missing[*]}"
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# set_up NAME "DEBIAN PACKAGES" "PYPI PACKAGES"
set_up() {
    local stamp=$build/venv/.$1
    [[ -f $stamp && $(<"$stamp") == "$2 $3" ]] && return
    install_debian $2
    [[ -x $python ]] || /usr/bin/python3 -m venv --system-site-packages "$build/venv"
    say "installing with pip into $build/venv: $3"
    "$python" -m pip install -q "numpy==$("$python" -c 'import numpy; print(numpy.__version__)')" $3
    echo "$2 $3" >"$stamp"
}

build_stale() {
    [[ -f $build/build.ninja ]] ||
        cmake -S "$root" -B "$build" -G Ninja -DCMAKE_CXX_COMPILER_LAUNCHER="$(command -v ccache || true)" -DPython3_EXECUTABLE=/usr/bin/python3
    ninja -C "$build" -j "$(nproc)" >"$build/build.log" 2>&1 || { cat "$build/build.log"; exit 1; }
}

mkdir -p "$build"
set_up run "gnuradio gnuradio-dev g++ cmake ninja-build pkg-config pybind11-dev python3-dev
    python3-venv libhwy-dev libeigen3-dev libfftw3-dev python3-scipy python3-matplotlib
    python3-rich" sigmf >&2
build_stale >&2
export PYTHONPATH=$build/python${PYTHONPATH:+:$PYTHONPATH}
export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
