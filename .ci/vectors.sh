# shellcheck shell=bash
# Sourced by the checks of the constant-time path. It leaves the caller in a scratch folder, where
# these functions make a profile and take its test vectors apart.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
# shellcheck source=firmware/toolchain.sh
. firmware/toolchain.sh

# With the tests, so that their features are the same and what they built is used again.
[ -n "${PUFKIT_CLI:-}" ] || cargo build --quiet --lib --bins --tests
pufkit=$(realpath "${PUFKIT_CLI:-${CARGO_TARGET_DIR:-target}/debug/pufkit}")
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"

fail() {
    cat log >&2
    echo "$(basename "$0"): $*, with ${name:-no profile}" >&2
    exit 1
}

hex() { od -An -v -tx1 "$1" | tr -d ' \n'; }
field() { sed -n "s/^$1 //p" log; }
host() { "$pufkit" "$@" --profile profile.json --context disk --key-out key.hex --force >log 2>&1 || fail "$1 failed"; }
agree() { [ "$(field key)" = "$(cat key.hex)" ] || fail "the keys differ when $1"; }
# The bytes of image.elf without its tables.
flash() { echo $(($(cross_tool size image.elf | awk 'NR == 2 { print $1 + $2 }') - $(unhex tables 0 | wc -c))); }
design() { "$pufkit" design "$@" --list 1 -o profile.json --force >log 2>&1 || fail "design failed"; }

# design_for_counts NODES OPTION...: from 30 simulated counters at 19 dB, which share a pattern.
design_for_counts() {
    mkdir -p chips
    perl -e 'srand 1; sub normal { sqrt(-2 * log(1 - rand)) * cos(6.283185307 * rand) }
        @common = map { 20000 + 150 * normal } 1 .. $ARGV[0];
        for $chip (1 .. 30) {
            open $file, ">", "chips/chip$chip.csv";
            @own = map { $_ + 300 * normal } @common;
            print $file join(",", map { int($_ + 24 * normal) } @own), "\n" for 1 .. 4;
        }' "$1"
    design chips/*.csv --transform none --pair none "${@:2}"
}

# design_for_dumps BYTES BOOTS: from 8 simulated memories whose words lean to 0 and 1 in turn.
design_for_dumps() {
    rm -rf dumps
    perl -e 'srand 1; sub normal { sqrt(-2 * log(1 - rand)) * cos(6.283185307 * rand) }
        for $chip (1 .. 8) {
            mkdir "dumps"; mkdir "dumps/chip$chip";
            @own = map { ($_ & 32 ? 0.4 : -0.4) + normal } 0 .. 8 * $ARGV[0] - 1;
            for $boot (1 .. $ARGV[1] + 3) {
                open $file, ">", "dumps/chip$chip/boot$boot.bin";
                print $file pack "b*", join "", map { $_ + 0.12 * normal > 0 ? 1 : 0 } @own;
            }
        }' "$@"
    design --sram dumps --enrol-readouts "$2" --margin 1 --failure 1e-9
}

# prepare f32|u16|bits: exports profile.json in every form, for raw values of this type.
prepare() {
    local forms=(profile.h "tables.h --integer" "tables.vectors --integer --count 2")
    case $1 in
    f32) sample=(-DSAMPLE=float -DSAMPLE_TYPE=PUFKIT_F32) packing='pack "f<", $_' ;;
    u16) sample=(-DSAMPLE=uint16_t -DSAMPLE_TYPE=PUFKIT_U16) packing='pack "S<", $_ + 0.5' ;;
    bits) sample=() forms=("${forms[@]:1}") ;;
    esac
    for file in "${forms[@]}"; do
        # shellcheck disable=SC2086 # Several words.
        "$pufkit" export --profile profile.json --force -o $file >log 2>&1 || fail "export failed"
    done
}

# vector NAME INDEX: a value of one test vector, as text, as raw values, or as bytes.
vector() { sed -n "s/^$1 = //p" tables.vectors | sed -n "$(($2 + 1))p"; }
packed() { vector "$@" | perl -ne "print $packing for split"; }
unhex() { vector "$@" | perl -ne 'chomp; print pack "H*", $_'; }
