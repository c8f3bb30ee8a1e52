//! Spreadsheets: `.xlsx` and `.ods`. A sheet is read like any other table.

use std::{collections::BTreeSet, io::Cursor, iter::Peekable};

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xlsx};
use zeroize::Zeroizing;

use super::{Archive, damaged, workbook_size};
use crate::{
    block::Block,
    context::File,
    error::{Error, Result},
    label::{listed, shown},
    limits,
    spelling::Opt::*,
    table::{self, Origin, Row, Rows, number},
};

/// A cell that is not empty.
struct Cell {
    /// Its row and its column.
    place: (u32, u32),
    text: Zeroizing<String>,
    /// The text is that of a merged cell which starts further up.
    merged: bool,
}

/// The first cell of a merged range, as row and column, and the range's last row.
pub(super) type Merge = ((u32, u32), u32);

/// The cells of a sheet, within the limits.
struct Cells<'a> {
    cells: Vec<Cell>,
    bytes: usize,
    file: File<'a>,
}

impl Cells<'_> {
    fn push(&mut self, place: (u32, u32), text: Zeroizing<String>, merged: bool) -> Result<()> {
        // One shared string can stand in every cell.
        self.bytes += text.len();
        limits::WORKBOOK_BYTES.check(self.bytes, self.file)?;
        limits::WORKBOOK_CELLS.check(self.cells.len() + 1, self.file)?;
        self.cells.push(Cell {
            place,
            text,
            merged,
        });
        Ok(())
    }

    /// Sorts the cells, and repeats a label that is merged over rows of values in each of them.
    fn arranged(mut self, merges: &[Merge]) -> Result<Vec<Cell>> {
        let place = |cell: &Cell| cell.place;
        self.cells.sort_by_key(place);
        let numeric = self
            .cells
            .iter()
            .filter(|cell| number::is_number(cell.text.trim()));
        let rows: BTreeSet<_> = numeric
            .take_while(|_| !merges.is_empty())
            .map(|cell| cell.place.0)
            .collect();
        let own = self.cells.len();
        for &(first, last_row) in merges
            .iter()
            .filter(|(first, last)| rows.contains(&first.0) && first.0 < *last)
        {
            let Ok(at) = self.cells[..own].binary_search_by_key(&first, place) else {
                continue;
            };
            for &row in rows.range(first.0 + 1..=last_row) {
                self.push((row, first.1), self.cells[at].text.clone(), true)?;
            }
        }
        self.cells.sort_by_key(place);
        self.cells
            .dedup_by(|later, earlier| later.merged && place(later) == place(earlier));
        Ok(self.cells)
    }
}

/// The widest sheet that Excel and LibreOffice make.
const COLUMNS: u32 = 1 << 14;

pub(super) fn read_xlsx(archive: &mut Archive, bytes: &[u8], file: File) -> Result<Vec<Block>> {
    let broken = |cause| damaged(file, cause);
    workbook_size::check(archive, bytes.len(), file)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let sheets = workbook.sheets_metadata().to_vec();
    read_sheet(&sheets, file, |at, cells| {
        let name = &sheets[at].name;
        // Cell by cell, because a range would fill the whole box around two distant cells.
        let mut reader = workbook.worksheet_cells_reader(name).map_err(broken)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(broken)? {
            let text = match Data::from(cell.value) {
                Data::Empty if cell.formula.is_some() && !file.options.legacy_reading => {
                    Some(Zeroizing::new(number::UNCOMPUTED.into()))
                }
                data => text_of(&data),
            };
            text.map_or(Ok(()), |text| cells.push(cell.pos, text, false))?;
        }
        drop(reader);
        let merges = workbook.merge_cells_by_sheet_name(name).map_err(broken)?;
        Ok(merges
            .iter()
            .map(|range| (range.start, range.end.0))
            .collect())
    })
}

pub(super) fn read_ods(archive: &mut Archive, bytes: &[u8], file: File) -> Result<Vec<Block>> {
    let broken = |cause| damaged(file, cause);
    let merges = workbook_size::check(archive, bytes.len(), file)?;
    let mut workbook = Ods::new(Cursor::new(bytes)).map_err(broken)?;
    let sheets = workbook.sheets_metadata().to_vec();
    read_sheet(&sheets, file, |at, cells| {
        let range = workbook.worksheet_range(&sheets[at].name).map_err(broken)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            let place = (top + row as u32, left + column as u32);
            text_of(data).map_or(Ok(()), |text| cells.push(place, text, false))?;
        }
        let of_sheet = merges.iter().filter(|(sheet, _)| *sheet == at);
        Ok(of_sheet.map(|&(_, merge)| merge).collect())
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

/// Reads the sheet that `sheet` names, or else the first with a number in it, hidden ones last.
/// `load` fills in the cells of a sheet and returns its merged ranges.
fn read_sheet(
    sheets: &[calamine::Sheet],
    file: File,
    mut load: impl FnMut(usize, &mut Cells) -> Result<Vec<Merge>>,
) -> Result<Vec<Block>> {
    let legacy = file.options.legacy_reading;
    let names: Vec<_> = sheets.iter().map(|sheet| &sheet.name).collect();
    let is_hidden = |at: usize| sheets[at].visible != SheetVisible::Visible;
    let mut candidates: Vec<_> = (0..sheets.len()).collect();
    candidates.sort_by_key(|&at| is_hidden(at) && !legacy);
    if let Some(wanted) = &file.options.sheet {
        let named = names
            .iter()
            .position(|name| name.to_lowercase() == wanted.to_lowercase());
        let numbered = || (0..names.len()).find(|at| wanted.parse() == Ok(at + 1));
        let cause = format!("{file} has no sheet '{wanted}', only {}", listed(&names));
        let at = named
            .or_else(numbered)
            .ok_or_else(|| Error::option(SHEET, cause))?;
        candidates = vec![at];
    }
    candidates.retain(|&at| sheets[at].typ == SheetType::WorkSheet);
    for &at in &candidates {
        let (name, cells, bytes) = (names[at], Vec::new(), 0);
        let mut cells = Cells { cells, bytes, file };
        let merges = load(at, &mut cells)?;
        let mut cells = cells.arranged(if legacy { &[] } else { &merges })?;
        if !cells
            .iter()
            .any(|cell| number::is_number(cell.text.trim()) || *cell.text == number::UNCOMPUTED)
            && (candidates.len() > 1 || cells.is_empty())
        {
            continue;
        }
        if cells.iter().any(|cell| cell.place.1 >= COLUMNS) {
            return Err(damaged(file, "a cell lies outside the sheet"));
        }
        let described = |&at: &usize| match is_hidden(at) {
            true => format!("{} (hidden)", names[at]),
            false => names[at].clone(),
        };
        let others = candidates.iter().filter(|&&other| other != at);
        let others = listed(others.map(described));
        if !others.is_empty() {
            let read = listed([described(&at)]);
            file.note_choice(format!("read sheet {read} and left out {others}"), SHEET);
        }
        cells.retain(|cell| cell.place.0 as usize >= file.options.skip_lines);
        let place = format!("{file}, sheet '{}'", shown(name));
        let file = file.renamed(&place);
        let (cells, spanned) = (cells.into_iter().peekable(), 0);
        return table::read(
            &mut Sheet {
                cells,
                spanned,
                file,
            },
            Origin::Sheet,
            file,
        );
    }
    let mend = file.mend(format!("choose one with {SHEET}"));
    Err(Error::malformed(
        file,
        format!("no sheet to read holds a number; {mend}"),
    ))
}

struct Sheet<'a> {
    cells: Peekable<std::vec::IntoIter<Cell>>,
    spanned: usize,
    file: File<'a>,
}

impl Rows for Sheet<'_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        let Some(number) = self.cells.peek().map(|cell| cell.place.0) else {
            return Ok(false);
        };
        row.reset(u64::from(number) + 1);
        while let Some(cell) = self.cells.next_if(|cell| cell.place.0 == number) {
            while row.len() < cell.place.1 as usize {
                row.push("");
            }
            row.merged.extend(cell.merged.then_some(row.len()));
            row.push(&cell.text);
        }
        self.spanned += row.len();
        limits::WORKBOOK_CELLS.check(self.spanned, self.file)?;
        Ok(true)
    }
}
