"""Finds dead links in the Markdown files, and pages that other files name but that do not exist."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

NOT_OURS = {".git", ".venv", "target", "trial"}
CODE = re.compile(r"^```.*?^```$|`[^`\n]*`", re.MULTILINE | re.DOTALL)


def files(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.is_file():
            yield path
        elif path.name not in NOT_OURS and not path.name.endswith("cache"):
            yield from files(path)


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def dead(root: Path, path: Path) -> Iterator[str]:
    text = path.read_text(errors="replace")
    yield from (
        name
        for name in re.findall(r"(?<![\w/])docs/[\w/-]+\.md", text)
        if not (root / name).exists()
    )
    if path.suffix != ".md":
        return
    for link in re.findall(r"\]\((?!https://)([^)]*)\)", CODE.sub("", text)):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def main(root: Path) -> int:
    found = [f"{path}: dead link {link}" for path in files(root) for link in dead(root, path)]
    print("\n".join(found) or "links: none is dead")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
