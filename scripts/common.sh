# shellcheck shell=bash
# Sourced by the other scripts: makes the Python environment and installs system packages.

set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=$ROOT/.venv
BIN=$VENV/bin
[[ $OSTYPE != msys* && $OSTYPE != cygwin* ]] || BIN=$VENV/Scripts  # Git Bash on Windows

say() { printf '%s\n' "$*" >&2; }

# Install those of the Debian packages that are missing, if that needs no password. Otherwise print how.
system_packages() {
  local missing=() package as_root=()
  if ! command -v dpkg-query >/dev/null; then
    say "If they are missing, install your system's equivalents of these Debian packages: $*"
    return 0
  fi
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo -n)
  if "${as_root[@]}" true 2>/dev/null; then
    say "Installing system packages: ${missing[*]}"
    "${as_root[@]}" apt-get update -qq </dev/null >/dev/null || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${missing[@]}" </dev/null >/dev/null && return 0
  fi
  say "Going on without some system packages. To install them: sudo apt-get install ${missing[*]}"
}

find_python() {
  local name
  for name in ${PYTHON:-} python3 python3.14 python3.13 python3.12 python3.11 python py; do
    "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo "$name" && return 0
  done
  say "Hertzfall needs Python 3.11 or newer. Install it, or name it with PYTHON=/path/to/python."
  return 1
}

# Make the environment and install the project with some extras, unless nothing has changed.
python_environment() {
  local python=$BIN/python
  if ! "$python" -c 'import sys' 2>/dev/null || [[ ! -e $BIN/pip && ! -e $BIN/pip.exe ]]; then
    python=$(find_python)
    "$python" -c 'import ensurepip' 2>/dev/null || system_packages python3-venv
  fi
  "$python" "$ROOT/scripts/environment.py" "$1"
}
