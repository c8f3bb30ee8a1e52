"""Writes small simulated batches, from which `pufkit design` makes profiles with chosen steps.

Usage: python3 -m model.batches FOLDER
"""

import math
import sys
from collections.abc import Callable
from pathlib import Path
from random import Random

from .notation import from_bits

DEVICES, READOUTS = 40, 4
NOISE = 0.02

# A raw value from its place, its condition, and a noisy node with a variance of about 1.
Source = Callable[[int, int, float], float]


def write(path: Path, values: int, conditions: int, source: Source, spikes: float = 0) -> None:
    random = Random(path.name)
    lines = ["device,condition,readout," + ",".join(f"v{j}" for j in range(values))]
    for device in range(DEVICES):
        nodes = [random.gauss() for _ in range(values)]
        for condition in range(conditions):
            for readout in range(READOUTS):
                noisy = [
                    x + NOISE * random.gauss() + 20 * (random.random() < spikes) for x in nodes
                ]
                raw = [source(j, condition, x) for j, x in enumerate(noisy)]
                lines.append(",".join(map(str, [device, condition, readout, *raw])))
    path.write_text("\n".join(lines) + "\n")


def write_gradients(path: Path) -> None:
    """Counts of an array of 16 by 8, over which each device has gradients of its own."""
    random = Random(path.name)
    lines = ["device,readout," + ",".join(f"v{j}" for j in range(128))]
    for device in range(DEVICES):
        across, down = random.gauss(), random.gauss()
        own = [
            random.gauss() + 0.3 * across * (j % 16) + 0.5 * down * (j // 16) for j in range(128)
        ]
        for readout in range(READOUTS):
            noisy = [round(50000 + 900 * (x + NOISE * random.gauss())) for x in own]
            lines.append(",".join(map(str, [device, readout, *noisy])))
    path.write_text("\n".join(lines) + "\n")


def write_sums(path: Path, table: Path, elements: int, values: int) -> None:
    """Sums of hidden elements, which have a pattern at different strengths."""
    random = Random(path.name)
    rows = [[random.choice((-1, 1)) for _ in range(elements)] for _ in range(values)]
    table.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    lines = ["device,readout," + ",".join(f"v{j}" for j in range(values))]
    for device in range(DEVICES):
        strength = 0.35 * random.gauss()
        own = [random.gauss() + strength * 1.4 * math.sin(j * j) for j in range(elements)]
        sums = [sum(sign * x for sign, x in zip(row, own, strict=True)) for row in rows]
        for readout in range(READOUTS):
            noisy = [total + NOISE * random.gauss() for total in sums]
            lines.append(",".join(map(str, [device, readout, *noisy])))
    path.write_text("\n".join(lines) + "\n")


def write_dumps(folder: Path, length: int) -> None:
    random = Random(folder.name)
    for chip in range(8):
        (folder / f"chip{chip}").mkdir(parents=True)
        cells = [random.gauss() for _ in range(8 * length)]
        for boot in range(10):
            bits = [int(x + 2 * NOISE * random.gauss() > 0) for x in cells]
            (folder / f"chip{chip}" / f"boot{boot}.bin").write_bytes(bytes(from_bits(bits)))


def drift(j: int, condition: int) -> float:
    """Each later condition moves all devices along a pattern of its own."""
    return 0.15 * math.sin(condition * j * j)


def main(folder: Path) -> None:
    write(folder / "periods.csv", 101, 1, lambda j, c, x: 1e-6 / (50 + x))
    write(folder / "currents.csv", 192, 1, lambda j, c, x: 1e-3 * math.exp(x / 4))
    write(folder / "counts.csv", 128, 3, lambda j, c, x: round(5000 + 40 * (x + drift(j, c))))
    write(folder / "glitches.csv", 128, 2, lambda j, c, x: 100 + x, spikes=0.001)
    # Whole counts, for the core in rtl/.
    write(folder / "tallies.csv", 96, 1, lambda j, c, x: round(50000 + 900 * x))
    write(folder / "periods-in-cycles.csv", 150, 1, lambda j, c, x: round(5e6 / (50 + x)))
    write(
        folder / "spiked-tallies.csv", 128, 1, lambda j, c, x: round(9000 + 200 * x), spikes=0.001
    )
    write_gradients(folder / "gradients.csv")
    write_sums(folder / "sums.csv", folder / "table.csv", 95, 131)
    write_dumps(folder / "dumps", 720)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
