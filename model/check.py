"""Holds the model to files of test vectors: python3 -m model.check FILE.vectors..."""

import sys
from pathlib import Path

from .vectors import differences, read


def main(paths: list[Path]) -> int:
    passed, failed = 0, 0
    for path in paths:
        try:
            t, vectors = read(path)
            for number, lines in enumerate(vectors):
                if wrong := differences(t, lines):
                    print(f"{path}: vector {number} differs in {', '.join(wrong)}")
                    failed += 1
                else:
                    passed += 1
        except (OSError, ValueError) as error:
            print(f"{path}: {error}")
            failed += 1
    print(f"model: {passed} passed, {failed} failed")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main([Path(argument) for argument in sys.argv[1:]]))
