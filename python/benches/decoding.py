"""Batch decoding from Python against Rust, on the same words and in processor time.

The code is polar (1024, 512), over BPSK at Eb/N0 = 2.5 dB. It has the 5G order if PUFKIT_SHARED
names the folder with the public data, and is ordered by polarisation weight otherwise. The
installed package must be a release build. Run it in a checkout: it builds the Rust side.
"""

import os
import statistics
import subprocess
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pufkit

LENGTH, MESSAGE_BITS, EB_N0_DB = 1024, 512, 2.5
ROUNDS = 5
# The list size, the words of a call, and the calls of a round.
CASES = [(1, 64, 2048), (1, 1024, 128), (1, 32768, 4), (8, 1024, 2)]
ROOT = Path(__file__).resolve().parents[2]


def half_rate_code() -> pufkit.PolarCode:
    if shared := os.environ.get("PUFKIT_SHARED"):
        order = np.loadtxt(Path(shared) / "reference" / "nr_sequence.txt", dtype=int).ravel()
    else:
        bits = np.arange(LENGTH)[:, None] >> np.arange(10) & 1
        order = np.argsort(bits @ 2 ** (np.arange(10) / 4))
    return pufkit.PolarCode(np.isin(np.arange(LENGTH), order[: LENGTH - MESSAGE_BITS]))


def send(code: pufkit.PolarCode, words: int) -> tuple[NDArray[np.uint8], NDArray[np.float32]]:
    """Random messages, and their LLRs after the channel."""
    rng = np.random.default_rng(1)
    messages = rng.integers(0, 2, (words, MESSAGE_BITS), np.uint8)
    variance = 10 ** (-EB_N0_DB / 10)
    noise = rng.standard_normal((words, LENGTH), np.float32) * variance**0.5
    received = noise + 1 - 2 * code.encode(messages)
    return messages, (received * (2 / variance)).astype(np.float32)


def build_baseline() -> Path:
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
    cargo = ["cargo", "build", "--quiet", "--release", "-p", "pufkit-py-baseline", "--examples"]
    subprocess.run([*cargo, "--target-dir", str(target)], cwd=ROOT, check=True)
    return target / "release" / "examples" / "baseline"


def main() -> None:
    baseline, code = build_baseline(), half_rate_code()
    print("list  words a call  Python words/s  Rust words/s  ratio  error rate")
    for size, words, calls in CASES:
        messages, llrs = send(code, words)
        found = code.decode(llrs, list=size)
        command = [str(baseline), str(LENGTH), str(size), str(calls)]
        ours, theirs = [], []
        for _ in range(ROUNDS):
            start = time.thread_time()
            for _ in range(calls):
                code.decode(llrs, list=size)
            ours.append(time.thread_time() - start)
            printed = subprocess.check_output(command, input=code.frozen.tobytes() + llrs.tobytes())
            seconds, ones = printed.split()
            assert int(ones) == found.sum(), "Rust and Python decoded differently"
            theirs.append(float(seconds))
        python, rust = (words * calls / statistics.median(times) for times in (ours, theirs))
        rate = (found != messages).any(axis=1).mean()
        print(f"{size:4} {words:13} {python:15.0f} {rust:13.0f} {python / rust:6.2f} {rate:11.2e}")


if __name__ == "__main__":
    main()
