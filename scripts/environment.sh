# Sourced by the other scripts. `prepare FOLDER [EXTRAS [PINS...]]` makes a virtual environment with symcop in it,
# and sets $python. SYMCOP_PYTHON names an interpreter that has everything already.
root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
# The install compiles no bytecode, so the first import of each module must be able to keep its own.
unset PYTHONDONTWRITEBYTECODE

prepare() {
  if [ -n "${SYMCOP_PYTHON:-}" ]; then
    python="$SYMCOP_PYTHON"
    return
  fi
  local folder="$root/$1" wanted base=""
  python="$folder/bin/python"
  wanted="$(cat "$root"/{pyproject.toml,setup.py} "$root"/symcop/core/c/* | cksum) ${*:2} $root"
  [ "$(cat "$folder/ready" 2>/dev/null)" = "$wanted" ] && return
  for name in python3 python3.14 python3.13 python3.12 python3.11 python; do
    if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      base="$name"
      break
    fi
  done
  if [ -z "$base" ]; then
    echo "symcop needs Python 3.11 or later on the PATH" >&2
    exit 2
  fi
  echo "Installing symcop into $folder (once)" >&2
  "$base" -m venv "$folder" >&2
  if ! "$python" -m pip install --no-compile --editable "$root${2:+[$2]}" "${@:3}" >"$folder/install.log" 2>&1; then
    tail -n 20 "$folder/install.log" >&2
    exit 2
  fi
  echo "$wanted" >"$folder/ready"
}
