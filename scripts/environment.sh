# Sourced by the other scripts. `prepare EXTRAS` creates .venv when it is missing, installs the
# checkout into it when pyproject.toml has changed, and sets $root and $python.
root=$(CDPATH='' cd -- "$(dirname -- "$self")/.." && pwd)
venv=${HARMONIX_VENV:-$root/.venv}

find_python() {
    for candidate in "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "harmonix needs Python 3.11 or newer: install it, or name it in \$PYTHON." >&2
    return 2
}

locate() {
    python=$venv/bin/python
    [ -d "$venv/Scripts" ] && python=$venv/Scripts/python.exe
    [ -x "$python" ]
}

installed() {
    locate && [ -f "$stamp" ] && [ "$(cat "$stamp")" = "$wanted" ]
}

prepare() {
    stamp=$venv/installed-${1:-core}
    wanted="$root $(cksum <"$root/pyproject.toml")"
    installed && return
    # Two first runs at once would otherwise install over each other.
    lock=$venv.lock
    until mkdir "$lock" 2>/dev/null; do
        [ -d "$lock" ] || { echo "Cannot write $venv: set HARMONIX_VENV to a writable folder." >&2; exit 2; }
        owner=$(cat "$lock/pid" 2>/dev/null) || owner=
        sleep 1
        if [ "$owner" = "$(cat "$lock/pid" 2>/dev/null)" ] && ! kill -0 "$owner" 2>/dev/null; then
            rm -rf "$lock"
        fi
    done
    echo $$ >"$lock/pid"
    trap 'rm -rf "$lock"' EXIT
    if ! installed; then
        echo "Installing harmonix into $venv ..." >&2
        if ! { locate && "$python" -m pip --version >/dev/null 2>&1; }; then
            base=$(find_python) || exit 2
            "$base" -m venv "$venv" >&2 || exit 2
            locate
        fi
        "$python" -m pip install --quiet --editable "$root${1:+[$1]}" >"$venv/install.log" 2>&1 ||
            { cat "$venv/install.log" >&2; exit 2; }
        "$python" -m compileall -q "$root/harmonix" >/dev/null || true  # a checkout may be read-only
        echo "$wanted" >"$stamp"
    fi
    rm -rf "$lock"
    trap - EXIT
}
