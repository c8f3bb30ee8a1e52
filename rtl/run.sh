#!/bin/sh
# For `make run`: turns HELPER, READOUT, PIN and CONTEXT into writes on the bus, and runs the
# simulator that the arguments name. The exit status is 0 with a key, 1 without, and 2 for bad input.
set -eu
export LC_ALL=C

fail() {
    printf 'error: %s\n' "$1" >&2
    exit 2
}
parameter() { sed -n "s/^localparam integer $1 = \(.*\);/\1/p" pufkit_profile.vh; }
# A relative path starts where make was called, or else in this folder.
found() {
    case $2 in /*) ;; *) [ ! -f "$CALLER/$2" ] || set -- "$1" "$CALLER/$2" ;; esac
    [ -f "$2" ] || fail "$1: there is no plain file \"$2\", from $CALLER or from this folder; give one as in: make run HELPER=helper.bin READOUT=counts.txt"
    printf '%s\n' "$2"
}
# writes ADDRESS: one for each byte of the input.
writes() { od -An -v -tx1 | tr -s ' ' '\n' | sed -n "s/^../$1 &/p"; }

helper=$(found HELPER "$HELPER")
readout=$(found READOUT "$READOUT")
length=$(($(wc -c <"$helper")))
[ "$length" = "$(parameter HELPER_BYTES)" ] ||
    fail "HELPER has $length bytes, and helper data of this profile has $(parameter HELPER_BYTES)"
[ -n "$HAS_PIN" ] || PIN=$({ sha256sum 2>/dev/null || shasum -a 256; } <"$helper" | cut -c1-64)
case $PIN in *[!0-9a-fA-F]*) PIN= ;; esac
[ ${#PIN} = 64 ] || fail "PIN must be 64 hex digits: the helper digest or the secret pin that enroll printed"
[ ${#CONTEXT} -le 65000 ] || fail "CONTEXT has more than 65,000 bytes"

# The counts are a secret, so only their owner can read this folder.
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
{
    echo "$PIN" | fold -w 2 | sed 's/^/1 /'
    writes 2 <"$helper"
    awk -v used="$(parameter RAW_VALUES)" -v whole="$(parameter WHOLE_VALUES)" '
        function fail(text) { print "error: READOUT" text > "/dev/stderr"; failed = 1; exit 2 }
        NR == 1 { sub(/^\357\273\277/, "") }
        { sub(/\r$/, "") }
        NF == 0 { next }
        NF > 1 || $1 !~ /^[-+]?[0-9]+(\.0*)?$/ || $1 + 0 >= 2^32 || $1 + 0 < -2^31 {
            fail(", line " NR ": each line must hold one whole count of 32 bits, in ASCII or UTF-8 with LF or CRLF")
        }
        ++counts <= used {
            rest = $1 + 0 < 0 ? $1 + 2^32 : $1 + 0
            for (byte = 0; byte < 4; byte++) { printf "0 %02x\n", rest % 256; rest = int(rest / 256) }
        }
        END {
            if (failed) exit 2
            if (counts != used && counts != whole)
                fail(" has " counts + 0 " counts, and the profile takes " used (whole == used ? "" : " or " whole))
        }' <"$readout"
    printf %s "$CONTEXT" | writes 3
    echo 4 00
} >"$scratch/writes"

"$@" "+writes=$scratch/writes" >"$scratch/output"
result=$(sed -n 's/^result //p' "$scratch/output")
if [ -z "$result" ] || grep -q FAIL "$scratch/output"; then fail "the simulation broke: $(cat "$scratch/output")"; fi
echo "$result"
[ "$result" != "no key" ]
