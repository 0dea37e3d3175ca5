# shellcheck shell=bash
# Sourced by the other scripts: makes the Python environment and installs system packages.

set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=$ROOT/.venv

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
  for name in ${PYTHON:-} python3 python3.14 python3.13 python3.12 python3.11 python; do
    "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo "$name" && return 0
  done
  say "Hertzfall needs Python 3.11 or newer. Install it, or name it with PYTHON=/path/to/python."
  return 1
}

# Make the environment and install the project with some extras, unless nothing has changed.
python_environment() {
  local python stamp=$VENV/installed-$1 wanted
  wanted=$(cat <(echo "$ROOT") "$ROOT/pyproject.toml" "$ROOT/scripts/constraints.txt" | cksum)
  [[ -x $VENV/bin/python && $(cat "$stamp" 2>/dev/null) == "$wanted" ]] && return 0
  if ! "$VENV/bin/python" -m pip --version >/dev/null 2>&1; then
    python=$(find_python)
    "$python" -c 'import ensurepip' 2>/dev/null || system_packages python3-venv
    say "Making a Python environment in $VENV"
    "$python" -m venv --clear "$VENV" >&2
  fi
  say "Installing Python packages"
  local install=("$VENV/bin/python" -m pip install -qq --disable-pip-version-check -e "${ROOT}[$1]")
  if ! "${install[@]}" -c "$ROOT/scripts/constraints.txt" </dev/null >&2; then
    say "The pinned versions do not install here. Trying the newest that do."
    "${install[@]}" </dev/null >&2
  fi
  echo "$wanted" >"$stamp"
}
