# shellcheck shell=bash
# Sourced by the checks of the core, in the repository's root. It installs Debian's simulators and
# synthesis tools if they are missing, builds the command, and makes the folder `scratch`.
missing=()
for tool in make g++ iverilog verilator yosys ${more_tools:-}; do
    command -v "$tool" >/dev/null || missing+=("$tool")
done
if ((${#missing[@]})); then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
fi

[ -n "${PUFKIT_CLI:-}" ] || cargo build --quiet
pufkit=$(realpath "${PUFKIT_CLI:-${CARGO_TARGET_DIR:-target}/debug/pufkit}")
export PYTHONPATH=$PWD PYTHONDONTWRITEBYTECODE=1
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

# Runs the command, and shows what it says only if it fails.
quietly() {
    "$pufkit" "$@" >"$scratch/message" 2>&1 || {
        echo "rtl: pufkit $* failed" | cat - "$scratch/message" >&2
        exit 1
    }
}
