//! Measures a workbook before calamine unpacks it into memory.
//!
//! A few hundred bytes of ODS can ask for a row or cell to be repeated millions of times, and
//! calamine would allocate gigabytes for them.

use std::io::{self, BufRead, BufReader};

use quick_xml::events::{BytesStart, Event};

use super::{Archive, damaged, workbook::Merge};
use crate::{
    context::File,
    error::{Error, Result},
    limits,
    source::{Metered, check_expansion},
};

/// Returns the merged ranges of an ODS file with the position of their sheet, which calamine omits.
pub(super) fn check(
    archive: &mut Archive,
    packed: usize,
    file: File,
) -> Result<Vec<(usize, Merge)>> {
    let stated = u64::try_from(archive.decompressed_size().unwrap_or(0)).unwrap_or(u64::MAX);
    limits::WORKBOOK_BYTES.check(stated, file)?;
    // The stated sizes may lie, so the entries are unpacked once to count.
    let mut unpacked = 0;
    for index in 0..archive.len() {
        let entry = archive
            .by_index(index)
            .map_err(|cause| damaged(file, cause))?;
        let mut entry = io::Read::take(
            Metered::unpacking(entry, packed, file),
            limits::WORKBOOK_BYTES.most + 1,
        );
        unpacked +=
            io::copy(&mut entry, &mut io::sink()).map_err(|cause| Error::io(file, cause))?;
        limits::WORKBOOK_BYTES.check(unpacked, file)?;
        check_expansion(unpacked, packed as u64, file)?;
    }
    match archive.by_name("content.xml") {
        Ok(content) => check_repeats(BufReader::new(content), file),
        Err(_) => Ok(Vec::new()),
    }
}

/// The extent of a run of cells or rows, in which empty ones count only before a filled one.
#[derive(Default)]
struct Extent {
    all: u64,
    filled: u64,
}

impl Extent {
    fn add(&mut self, repeats: u64, filled: bool) {
        self.all = self.all.saturating_add(repeats);
        if filled {
            self.filled = self.all;
        }
    }
}

fn check_repeats(content: impl BufRead, file: File) -> Result<Vec<(usize, Merge)>> {
    let mut xml = quick_xml::Reader::from_reader(content);
    xml.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    let (mut rows, mut columns) = (Extent::default(), Extent::default());
    let (mut row_repeats, mut cell_repeats, mut width) = (1, 1, 0);
    let (mut earlier_sheets, mut bytes) = (0u64, 0u64);
    let (mut sheet, mut merges) = (0, Vec::new());
    loop {
        let start = xml.buffer_position();
        let mut spaces = 0;
        match xml
            .read_event_into(&mut buffer)
            .map_err(|_| damaged(file, "content.xml is not well-formed"))?
        {
            Event::Eof => return Ok(merges),
            Event::Start(tag) => match tag.name().as_ref() {
                "table:table-row" => row_repeats = count(&tag, "table:number-rows-repeated"),
                "table:table-cell" | "table:covered-table-cell" => {
                    cell_repeats = count(&tag, "table:number-columns-repeated");
                    let holds_value =
                        |name: &str| name.starts_with("office:") || name == "table:formula";
                    let filled = tag
                        .attributes()
                        .flatten()
                        .any(|attribute| holds_value(attribute.key.as_ref()));
                    if let (true, spanned @ 2..) =
                        (filled, count(&tag, "table:number-rows-spanned"))
                    {
                        let last = rows.all.saturating_add(spanned - 1);
                        let [row, column, last] = [rows.all, columns.all, last]
                            .map(|at| u32::try_from(at).unwrap_or(u32::MAX));
                        merges.push((sheet, ((row, column), last)));
                    }
                    columns.add(cell_repeats, filled);
                    cell_repeats *= u64::from(filled);
                }
                "text:s" => spaces = count(&tag, "text:c"),
                _ => {}
            },
            Event::End(tag) => match tag.name().as_ref() {
                "table:table-cell" | "table:covered-table-cell" => cell_repeats = 0,
                "table:table-row" => {
                    let filled = std::mem::take(&mut columns).filled;
                    rows.add(row_repeats, filled > 0);
                    width = width.max(filled);
                }
                "table:table" => {
                    sheet += 1;
                    earlier_sheets += std::mem::take(&mut rows).filled * std::mem::take(&mut width)
                }
                _ => {}
            },
            _ => {}
        }
        let height = if columns.filled > 0 {
            rows.all.saturating_add(row_repeats)
        } else {
            rows.filled
        };
        let cells = height.saturating_mul(width.max(columns.filled));
        limits::WORKBOOK_CELLS.check(earlier_sheets.saturating_add(cells), file)?;
        // The text of a repeated cell is copied for each repeat.
        let length = (xml.buffer_position() - start).saturating_add(spaces);
        bytes = bytes.saturating_add(
            length
                .saturating_mul(cell_repeats)
                .saturating_mul(row_repeats),
        );
        limits::WORKBOOK_BYTES.check(bytes, file)?;
        buffer.clear();
    }
}

/// A repeat count. One that is not a plain number is taken as huge, since calamine may read it.
fn count(tag: &BytesStart, name: &str) -> u64 {
    let attribute = tag
        .attributes()
        .flatten()
        .find(|attribute| attribute.key.as_ref() == name);
    attribute.map_or(1, |attribute| {
        attribute.value.trim().parse().unwrap_or(u64::MAX).max(1)
    })
}
