//! The most that the reader takes. `docs/reference/measurement-files.md` lists the same numbers.

use std::fmt::Display;

use crate::error::{Error, Result};

/// A bound on something that a file could otherwise make arbitrarily large.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub(crate) most: u64,
    what: &'static str,
}

/// 2 GiB of `f64`.
pub(crate) const VALUES: Limit = Limit {
    most: 1 << 28,
    what: "values",
};
pub(crate) const MATRIX: Limit = Limit {
    most: 1 << 24,
    what: "entries in a table of challenges",
};
pub(crate) const FILE_BYTES: Limit = Limit {
    most: 1 << 33,
    what: "bytes in a file",
};
/// For formats that cannot be read as a stream.
pub(crate) const ARCHIVE_BYTES: Limit = Limit {
    most: 1 << 31,
    what: "bytes in a format that is read whole",
};
pub(crate) const DUMP_FILE: Limit = Limit {
    most: 1 << 28,
    what: "bytes in the file of a dump",
};
pub(crate) const DUMP_BYTES: Limit = Limit {
    most: 1 << 24,
    what: "bytes of memory in a text dump",
};
pub(crate) const DUMP_LINES: Limit = Limit {
    most: 1 << 22,
    what: "lines of data in a text dump",
};
/// A few characters stand for all of these.
pub(crate) const REPEATED_BYTES: Limit = Limit {
    most: 1 << 22,
    what: "bytes that the * lines of a dump stand for",
};
pub(crate) const WORKBOOK_BYTES: Limit = Limit {
    most: 1 << 29,
    what: "unpacked bytes in a workbook",
};
pub(crate) const WORKBOOK_CELLS: Limit = Limit {
    most: 1 << 23,
    what: "cells in a workbook",
};
pub(crate) const LINE_BYTES: Limit = Limit {
    most: 1 << 24,
    what: "bytes in a line",
};
pub(crate) const LABEL_BYTES: Limit = Limit {
    most: 1 << 10,
    what: "bytes in a label",
};
pub(crate) const NAMED_COLUMNS: Limit = Limit {
    most: 1 << 18,
    what: "columns in a header",
};
pub(crate) const LABELS: Limit = Limit {
    most: 1 << 20,
    what: "distinct labels in a column",
};
pub(crate) const BLOCKS: Limit = Limit {
    most: 1 << 18,
    what: "pairs of device and condition",
};
pub(crate) const FILES: Limit = Limit {
    most: 1 << 18,
    what: "files",
};
pub(crate) const VARIABLES: Limit = Limit {
    most: 1 << 16,
    what: "variables in a file",
};
/// Measurements shrink by less than 20 to 1; deflate reaches 1,032 to 1 on constant bytes.
pub(crate) const EXPANSION: Limit = Limit {
    most: 200,
    what: "unpacked bytes for each packed byte",
};
/// Output up to this size is not held to [`EXPANSION`].
pub(crate) const FREE_EXPANSION: u64 = 1 << 24;

impl Limit {
    pub(crate) fn check(self, count: impl TryInto<u64>, place: impl Display) -> Result<()> {
        match count.try_into() {
            Ok(count) if count <= self.most => Ok(()),
            _ => Err(self.exceeded(place)),
        }
    }

    pub(crate) fn exceeded(self, place: impl Display) -> Error {
        Error::TooLarge {
            place: place.to_string(),
            what: self.what,
            limit: self.most,
        }
    }
}
