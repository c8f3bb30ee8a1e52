"""Reading measurement files."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from pufkit import _native
from pufkit._arguments import file_path
from pufkit._dataset import Dataset, Frame, is_frame, read_frame
from pufkit._errors import InputError, InputTypeError
from pufkit._profile import Profile, native_profile
from pufkit._report import log

FilePath: TypeAlias = str | os.PathLike[str]


class ReadOptions(TypedDict, total=False):
    """The reader's options. Each takes the same text as on the command line."""

    nodes_in: Literal["rows", "columns"]
    devices: str
    readouts: str
    conditions: str
    where: str | Sequence[str]
    value_columns: str
    device_column: str
    node_column: str
    readout_column: str
    sequence_column: str
    channel_column: str
    condition_columns: str
    ignore_columns: str
    path_labels: str
    pattern: str
    sheet: str
    variable: str
    delimiter: str
    decimal: Literal["point", "comma"]
    encoding: str
    skip_lines: int
    skip_last: int
    hex: bool
    packed: str
    binary: str
    shape: str
    axes: str
    complex: bool
    magnitudes: bool
    radix: Literal[2, 8, 10, 16]
    drop_incomplete: bool
    all_values: bool
    legacy_reading: bool
    sram: bool
    bytes: str | tuple[int, int]
    byte_order: Literal["little", "big"]


def reader_keywords(options: ReadOptions) -> dict[str, Any]:
    """`options` as the compiled reader takes them."""
    keywords = dict(options)
    if unknown := sorted(keywords.keys() - ReadOptions.__annotations__.keys()):
        raise InputTypeError(f"the reader has no option {unknown[0]!r}")
    if isinstance(keywords.get("where"), str):
        keywords["where"] = [keywords["where"]]
    if isinstance(window := keywords.get("bytes"), tuple | list):
        keywords["bytes"] = ":".join(map(str, window))
    return keywords


def _files(*paths: Any) -> list[FilePath]:
    def is_list(path: object) -> bool:
        return isinstance(path, Iterable) and not (isinstance(path, str | bytes) or is_frame(path))

    given = [file for path in paths for file in (path if is_list(path) else [path])]
    files = [file_path("paths", file) for file in given]
    if not files:
        raise InputError("paths: there is no file to read")
    return files


def load(*paths: FilePath | Iterable[FilePath] | Frame, **options: Unpack[ReadOptions]) -> Dataset:
    """Reads the measurements of a batch of devices.

    It takes delimited text, serial logs, JSON lists, ``.xlsx``, ``.ods``, ``.npy``, ``.npz``,
    ``.mat``, Octave text, HDF5, PNG frames and raw arrays, also inside gzip. A 2-D table is one
    device. A 3-D array (device, readout, node), or a table with a device column, is one condition.
    The first condition is that of enrolment. With ``sram=True`` the files are memory dumps and each
    bit is a node; ``bytes=(offset, count)`` keeps a part of each dump.

    Args:
        *paths: Files or folders, or lists of them; or one pandas DataFrame, which loads as its CSV
            would. Its index counts as a column, unless that is whole numbers without a name.
        **options: What the files leave open, and which part of them to keep. Each is an option of
            the command line with the same text: ``nodes_in="rows"``, ``devices="1-50"``,
            ``readouts="11-"``, ``where="vdd=1.2"``. docs/reference/measurement-files.md lists them.

    Returns:
        The data set. Its `notes` say what was detected: read them.

    Raises:
        InputError: A file is damaged, has gaps, is too large, or is ambiguous without an option.
        OSError: A file cannot be read.
    """
    if len(paths) == 1 and is_frame(paths[0]):
        return read_frame(paths[0], reader_keywords(options))
    native, notes, offset, address = _native.read(_files(*paths), reader_keywords(options))
    log(notes)
    return Dataset._loaded(native, tuple(notes), offset, address)


def load_readout(
    profile: Profile, path: FilePath | Iterable[FilePath], **options: Unpack[ReadOptions]
) -> NDArray[np.float64]:
    """Reads one device's file as ``pufkit enroll`` does, into an array (readout, raw value).

    The profile's length tells rows from columns. Several files, such as a dump for each boot, are
    readouts in the order given. A profile for one-bit cells knows its bytes of a dump, and needs no
    option. Formats, options and exceptions are those of `load`.
    """
    inner = native_profile(profile)
    keywords = reader_keywords(options)
    readouts, notes = _native.read_readout(_files(path), inner, keywords)
    log(notes)
    return readouts
