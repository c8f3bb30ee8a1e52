"""Writes simulated measurements into the current folder, for readers who have none at hand.

Usage: python3 sample.py oscillators|sram
"""

import sys
from pathlib import Path
from random import Random


def oscillators() -> None:
    """40 chips, each with a row for each of 256 oscillators and a column for each of 20 readouts."""
    Path("chips").mkdir()
    for chip in range(1, 41):
        random = Random(chip)
        counts = [random.gauss(200_000, 1_500) for _ in range(256)]
        rows = (",".join(str(round(random.gauss(x, 40))) for _ in range(20)) for x in counts)
        Path(f"chips/chip_{chip}.csv").write_text("\n".join(rows) + "\n")


def boots(folder: Path, chip: int, noise: float) -> None:
    """Ten dumps of 64 bytes that start-up code has zeroed, and 2,048 that nothing wrote."""
    folder.mkdir(parents=True)
    of_chip, of_boot = Random(chip), Random(str(folder))
    cells = [[of_chip.gauss(0.1, 1) for _ in range(8)] for _ in range(2048)]
    for boot in range(1, 11):
        memory = (
            sum((of_boot.gauss(x, noise) > 0) << bit for bit, x in enumerate(byte))
            for byte in cells
        )
        (folder / f"boot{boot}.bin").write_bytes(bytes(64) + bytes(memory))


def sram() -> None:
    """Eight chips at two temperatures, and one further device."""
    for chip in range(1, 9):
        boots(Path(f"dumps/chip{chip}/25C"), chip, 0.1)
        boots(Path(f"dumps/chip{chip}/80C"), chip, 0.15)
    boots(Path("device"), 9, 0.1)


if __name__ == "__main__":
    kinds = {"oscillators": oscillators, "sram": sram}
    if len(sys.argv) != 2 or sys.argv[1] not in kinds:
        sys.exit(__doc__)
    try:
        kinds[sys.argv[1]]()
    except FileExistsError as error:
        sys.exit(f"error: {error.filename} exists, and was left as it is")
