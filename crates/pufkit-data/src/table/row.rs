//! A row of cells, from text or from a sheet.

use zeroize::Zeroizing;

use super::number;
use crate::{error::Result, values::append_text};

/// A source of rows.
pub(crate) trait Rows {
    /// Fills `row` with the next one, or returns false at the end.
    fn next(&mut self, row: &mut Row) -> Result<bool>;
}

#[derive(Clone, Default)]
pub(crate) struct Row {
    pub(crate) line: u64,
    text: Zeroizing<String>,
    /// Offsets fit because lines and workbooks are bounded.
    spans: Vec<(u32, u32)>,
    /// The number of empty cells that were dropped from the end.
    trimmed: usize,
    /// The columns whose text comes from a merged cell that starts in an earlier row.
    pub(crate) merged: Vec<usize>,
}

const COMMENT_MARKS: [&str; 3] = ["#", "//", "%"];

impl Row {
    pub(crate) fn reset(&mut self, line: u64) {
        self.line = line;
        self.text.clear();
        self.spans.clear();
        self.trimmed = 0;
        self.merged.clear();
    }

    pub(crate) fn push(&mut self, cell: &str) {
        let start = self.text.len() as u32;
        append_text(&mut self.text, cell);
        self.spans.push((start, self.text.len() as u32));
    }

    /// Appends the fields of a line without quotes. `delimiter` is ASCII.
    pub(crate) fn split(&mut self, line: &str, delimiter: u8) {
        let mut start = self.text.len() as u32;
        let ends = (start..)
            .zip(line.bytes().chain([delimiter]))
            .filter(|&(_, byte)| byte == delimiter);
        append_text(&mut self.text, line);
        for (end, _) in ends {
            self.spans.push((start, end));
            start = end + 1;
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    /// The number of cells with the empty ones at the end.
    pub(super) fn written(&self) -> usize {
        self.len() + self.trimmed
    }

    /// The cell without the space around it; empty beyond the row's end.
    pub(crate) fn cell(&self, column: usize) -> &str {
        let Some(&(start, end)) = self.spans.get(column) else {
            return "";
        };
        let cell = &self.text[start as usize..end as usize];
        match cell.as_bytes() {
            [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
            _ => cell.trim_matches(|c: char| {
                c.is_whitespace() || matches!(c, '\0' | '\u{200b}' | '\u{feff}')
            }),
        }
    }

    pub(crate) fn cells(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.len()).map(|column| self.cell(column))
    }

    /// Drops what trailing separators leave, and the `&` with which some loggers close a line.
    pub(super) fn trim_end(&mut self) {
        while matches!(self.cells().next_back(), Some("" | "&")) {
            self.spans.pop();
            self.trimmed += 1;
        }
    }

    /// Whether a line is a remark. A spreadsheet's `#N/A` is a gap, not a remark.
    pub(crate) fn is_comment_text(text: &str) -> bool {
        let text = text.trim_start();
        COMMENT_MARKS.iter().any(|mark| text.starts_with(mark))
            && !number::is_spreadsheet_error(text)
    }

    pub(super) fn is_comment(&self) -> bool {
        Self::is_comment_text(self.cell(0))
    }

    /// The cells of a remark that is a header, as NumPy writes it, for a table of `width` columns.
    pub(super) fn uncommented(&self, width: usize) -> Vec<String> {
        let mut names: Vec<_> = self
            .cells()
            .map(|cell| cell.trim_start_matches(['#', '/', '%', ' ']).to_owned())
            .collect();
        if names.len() == width + 1 && names[0].is_empty() {
            names.remove(0);
        }
        names
    }
}
