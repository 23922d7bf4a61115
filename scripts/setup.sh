# Sourced by the other scripts. It installs only what is missing, and says so first.

cd "$(dirname "${BASH_SOURCE[0]}")/.."
python=$PWD/.venv/bin/python

QT_PACKAGES="libgl1 libgl1-mesa-dri libegl1 libglib2.0-0 libdbus-1-3 libfontconfig1
    libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0
    libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 fonts-dejavu-core"
XVFB_PACKAGES="xvfb xauth"

fail() {
    echo "$*" >&2
    exit 1
}

has_display() {
    [ "$(uname)" != Linux ] || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]
}

# Does nothing on systems without apt, whose desktops bring their own libraries.
need_debian_packages() {
    command -v apt-get >/dev/null || return 0
    local package missing="" as_root=""
    for package in "$@"; do
        # Debian 13 and Ubuntu 24.04 added "t64" to some names.
        case $(dpkg-query -W -f='${Status}\n' "$package" "${package}t64" 2>/dev/null) in
        *"ok installed"*) ;;
        *) missing="$missing $package" ;;
        esac
    done
    [ -n "$missing" ] || return 0
    echo "Installing system packages with apt-get:$missing"
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || fail "Ask an administrator to run: apt-get install$missing"
        as_root=sudo
    fi
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing
}

# Makes .venv, and installs this checkout into it with one of the extras of pyproject.toml.
need_environment() {
    local extra=$1 base=${PYTHON:-python3}
    local stamp=.venv/installed-$extra wanted="$PWD $(cksum <pyproject.toml)"
    if ! "$python" -c 'import pip' 2>/dev/null; then
        command -v "$base" >/dev/null || need_debian_packages python3
        "$base" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
            fail "Python 3.11 or later is needed. To name one: PYTHON=python3.12 $0"
        "$base" -c 'import ensurepip' 2>/dev/null || need_debian_packages python3-venv
        echo "Making a Python environment in $PWD/.venv"
        "$base" -m venv .venv
        rm -f .venv/installed-*
    fi
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        echo "Installing napari-odin[$extra] into .venv with pip, with napari, Qt and the other"
        echo "packages that pyproject.toml lists. The first time, this takes a few minutes."
        "$python" -m pip install --quiet --disable-pip-version-check --editable ".[$extra]"
        echo "$wanted" >"$stamp"
    fi
    PATH=$PWD/.venv/bin:$PATH
}

need_virtual_screen() {
    need_debian_packages $QT_PACKAGES $XVFB_PACKAGES
}

# Runs a command on a screen of its own where there is Xvfb, so that no window steals the mouse.
on_virtual_screen() {
    if command -v xvfb-run >/dev/null; then
        env -u WAYLAND_DISPLAY QT_QPA_PLATFORM=xcb xvfb-run -a -s "-screen 0 1366x768x24" "$@"
    else
        "$@"
    fi
}
