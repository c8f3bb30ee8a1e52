"""Other threads run during long calls, Ctrl-C ends them, and a forked child can go on working."""

import subprocess
import sys

import pytest

# The thread can send the signal only if the call has released the GIL. Left alone, each call would
# take far longer than the test allows. Afterwards the process must fall idle, so the work itself has stopped.
SCRIPT = """
import os, signal, threading, time
import numpy as np
import pufkit

signal.signal(signal.SIGINT, signal.default_int_handler)
profile = pufkit.design(snr=20, nodes=64, regions=16, subregions=1, bits=128)
code = pufkit.PolarCode(np.arange(2**15) < 99)
llrs = np.zeros((2**12, 2**15), np.float32)

def interrupt():
    while time.process_time() < start + 0.2:
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)

start = time.process_time()
threading.Thread(target=interrupt).start()
try:
    {call}
except KeyboardInterrupt:
    while True:
        before = time.process_time()
        time.sleep(0.3)
        if time.process_time() - before < 0.003:
            break
    print("interrupted", time.process_time() - start)
"""


def run(script: str) -> list[str]:
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=False, timeout=180
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().split()


@pytest.mark.parametrize(
    "call",
    [
        "pufkit.design(snr=12, nodes=1024, regions=8, subregions=1, list=128, tight=True)",
        "pufkit.design(snr=-5, bits=4000)",
        "pufkit.simulate(profile, words=1e13)",
        "pufkit.simulate_rare(profile, words=1e13, threads=2)",
        "code.decode(llrs, list=128)",
    ],
)
def test_ctrl_c_ends_a_long_call(call: str) -> None:
    interrupted, seconds = run(SCRIPT.format(call=call))
    assert interrupted == "interrupted"
    # Processor time, which a busy machine does not stretch.
    assert float(seconds) < 10


def test_a_forked_child_designs_as_its_parent_did() -> None:
    script = """
import multiprocessing, pufkit
def design():
    return pufkit.design(snr=20, nodes=128, regions=16, subregions=1)
first = design()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(design) == first)
"""
    assert run(script) == ["True"]
