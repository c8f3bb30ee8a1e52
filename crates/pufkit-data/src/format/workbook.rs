//! Spreadsheets: `.xlsx` and `.ods`. A sheet is read like any other table.

use std::{io::Cursor, iter::Peekable};

use calamine::{Data, Ods, Reader, Xlsx};
use zeroize::Zeroizing;

use super::{Archive, damaged, workbook_size};
use crate::{
    block::Block,
    context::File,
    error::{Error, Result},
    label::{listed, shown},
    limits,
    table::{self, Origin, Row, Rows, number},
};

/// The row, the column and the text of a cell that is not empty.
type Cell = (u32, u32, Zeroizing<String>);

/// The widest sheet that Excel and LibreOffice make.
const COLUMNS: u32 = 1 << 14;

pub(super) fn read_xlsx(archive: &mut Archive, bytes: &[u8], file: File) -> Result<Vec<Block>> {
    workbook_size::check(archive, bytes.len(), file)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| damaged(file, cause))?;
    read_sheet(&workbook.sheet_names(), file, |name| {
        // Cell by cell, because a range would fill the whole box around two distant cells.
        let mut reader = workbook
            .worksheet_cells_reader(name)
            .map_err(|cause| damaged(file, cause))?;
        let (mut cells, mut bytes) = (Vec::new(), 0);
        while let Some(cell) = reader.next_cell().map_err(|cause| damaged(file, cause))? {
            let (row, column) = cell.get_position();
            if let Some(text) = text_of(&cell.get_value().clone().into()) {
                // One shared string can stand in every cell.
                bytes += text.len();
                limits::WORKBOOK_BYTES.check(bytes, file)?;
                limits::WORKBOOK_CELLS.check(cells.len() + 1, file)?;
                cells.push((row, column, text));
            }
        }
        Ok(cells)
    })
}

pub(super) fn read_ods(archive: &mut Archive, bytes: &[u8], file: File) -> Result<Vec<Block>> {
    workbook_size::check(archive, bytes.len(), file)?;
    let mut workbook = Ods::new(Cursor::new(bytes)).map_err(|cause| damaged(file, cause))?;
    read_sheet(&workbook.sheet_names(), file, |name| {
        let range = workbook
            .worksheet_range(name)
            .map_err(|cause| damaged(file, cause))?;
        let (top, left) = range.start().unwrap_or_default();
        let cell =
            |(row, column, data)| Some((top + row as u32, left + column as u32, text_of(data)?));
        Ok(range.used_cells().filter_map(cell).collect())
    })
}

fn text_of(data: &Data) -> Option<Zeroizing<String>> {
    let text = Zeroizing::new(match data {
        // A date is a number inside, and must not pass as a measured one.
        Data::DateTime(date) => format!("date {}", date.as_f64()),
        other => other.to_string(),
    });
    (!text.is_empty()).then_some(text)
}

/// Reads the sheet that `--sheet` names, or else the first with a number in it.
fn read_sheet(
    names: &[String],
    file: File,
    mut cells_of: impl FnMut(&str) -> Result<Vec<Cell>>,
) -> Result<Vec<Block>> {
    let mut candidates = names;
    if let Some(wanted) = &file.options.sheet {
        let named = names
            .iter()
            .position(|name| name.to_lowercase() == wanted.to_lowercase());
        let numbered = || {
            wanted
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&at| at < names.len())
        };
        let missing = || {
            Error::option(
                "--sheet",
                format!("{file} has no sheet '{wanted}', only {}", listed(names)),
            )
        };
        let at = named.or_else(numbered).ok_or_else(missing)?;
        candidates = &names[at..=at];
    }
    for name in candidates {
        let mut cells = cells_of(name)?;
        if !cells
            .iter()
            .any(|(_, _, text)| number::is_number(text.trim()))
            && (candidates.len() > 1 || cells.is_empty())
        {
            continue;
        }
        if cells.iter().any(|&(_, column, _)| column >= COLUMNS) {
            return Err(damaged(file, "a cell lies outside the sheet"));
        }
        let others = listed(candidates.iter().filter(|other| *other != name));
        if !others.is_empty() {
            file.note(format!(
                "read sheet '{}' and left out {others}; --sheet chooses another",
                shown(name)
            ));
        }
        cells.sort_by_key(|&(row, column, _)| (row, column));
        cells.retain(|&(row, ..)| row as usize >= file.options.skip_lines);
        let place = format!("{file}, sheet '{}'", shown(name));
        let file = file.renamed(&place);
        return table::read(
            &mut Sheet {
                cells: cells.into_iter().peekable(),
                spanned: 0,
                file,
            },
            Origin::Sheet,
            file,
        );
    }
    Err(Error::malformed(
        file,
        "no sheet to read holds a number; choose one with --sheet",
    ))
}

struct Sheet<'a> {
    cells: Peekable<std::vec::IntoIter<Cell>>,
    spanned: usize,
    file: File<'a>,
}

impl Rows for Sheet<'_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        let Some(&(number, ..)) = self.cells.peek() else {
            return Ok(false);
        };
        row.reset(u64::from(number) + 1);
        while let Some((_, column, text)) = self.cells.next_if(|cell| cell.0 == number) {
            while row.len() < column as usize {
                row.push("");
            }
            row.push(&text);
        }
        self.spanned += row.len();
        limits::WORKBOOK_CELLS.check(self.spanned, self.file)?;
        Ok(true)
    }
}
