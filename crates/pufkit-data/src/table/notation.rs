//! Decides from a table's first rows how its values are written, and parses rows accordingly.

use super::{
    Origin, Row,
    head::Head,
    number::{self, Notation},
    packed,
};
use crate::{
    context::File,
    error::{Error, Result},
    values::Values,
    word::Word,
};

/// Turns the value cells of a row into values.
pub(super) struct Parser {
    columns: Vec<(usize, Notation)>,
    packed: Option<Word>,
    /// Each cell is a complex number.
    complex_cells: bool,
}

impl Parser {
    pub(super) fn new(head: &Head, columns: &[usize], origin: Origin, file: File) -> Result<Self> {
        let cells = || {
            head.sample().iter().flat_map(|row| {
                columns
                    .iter()
                    .map(move |&column| (row.line, row.cell(column)))
            })
        };
        let is_complex = |cell| {
            [Notation::Point, Notation::Comma]
                .iter()
                .any(|&notation| number::parse_complex(cell, notation).is_some())
        };
        let packed = match &file.options.packed {
            Some(text) => Some(Word::parse("--packed", text)?),
            None if cells().any(|(_, cell)| number::is_packed(cell)) => {
                Some(packed::detect(cells(), file)?)
            }
            None => None,
        };
        let common = if packed.is_some() || file.options.hex {
            Notation::Radix(16)
        } else if head.radixes.is_empty() && is_bare_hex(cells().map(|(_, cell)| cell)) {
            file.note("read the values as hexadecimal");
            Notation::Radix(16)
        } else {
            decimal_mark(cells(), origin, file)?
        };
        let notation = |&column: &usize| match head.radixes.get(column).map(String::as_str) {
            None | Some("UNSIGNED" | "SIGNED" | "SIGNED_MAGNITUDE" | "REAL") => {
                Ok((column, common))
            }
            Some("HEX") => Ok((column, Notation::Radix(16))),
            Some("OCTAL") => Ok((column, Notation::Radix(8))),
            Some("BINARY") => Ok((column, Notation::Radix(2))),
            Some(_) => Err(Error::malformed(
                file,
                format!(
                    "{} has a radix that is not numeric; export it as HEX",
                    head.describe(column)
                ),
            )),
        };
        let columns = columns.iter().map(notation).collect::<Result<_>>()?;
        Ok(Self {
            columns,
            packed,
            complex_cells: cells().any(|(_, cell)| is_complex(cell)),
        })
    }

    pub(super) fn is_packed(&self) -> bool {
        self.packed.is_some()
    }

    pub(super) fn has_complex_cells(&self) -> bool {
        self.complex_cells
    }

    /// Appends the values of the first `count` value columns.
    pub(super) fn parse(
        &self,
        row: &Row,
        count: usize,
        values: &mut Values,
        head: &Head,
        file: File,
    ) -> Result<()> {
        for &(column, notation) in self.columns.iter().take(count) {
            let (cell, place) = (row.cell(column), || head.place(row, column, file));
            if let (Some(word), false) = (self.packed, number::is_gap(cell)) {
                packed::unpack(cell, word, values)
                    .map_err(|cause| Error::malformed(place(), cause))?;
            } else if let Some(value) = number::parse(cell, notation) {
                values.push(value);
                if self.complex_cells {
                    values.push(0.0);
                }
            } else if let Some(parts) =
                number::parse_complex(cell, notation).filter(|_| self.complex_cells)
            {
                values.extend_from_slice(&parts);
            } else {
                return Err(number::fault(cell, notation, place()));
            }
        }
        Ok(())
    }
}

/// Whether cells are hex without a prefix: all of one width, and more than a slip of them not decimal.
pub(super) fn is_bare_hex<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let (mut width, mut all, mut lettered) = (None, 0, 0);
    for cell in cells.filter(|cell| !cell.is_empty()) {
        if !number::is_hex(cell) || *width.get_or_insert(cell.len()) != cell.len() {
            return false;
        }
        all += 1;
        lettered += usize::from(number::parse(cell, Notation::Point).is_none());
    }
    lettered >= 2 && 10 * lettered >= all
}

/// Finds the decimal mark from cells that only one mark explains.
fn decimal_mark<'a>(
    cells: impl Iterator<Item = (u64, &'a str)>,
    origin: Origin,
    file: File,
) -> Result<Notation> {
    if let Some(comma) = number::stated_comma(file.options)? {
        return Ok(if comma {
            Notation::Comma
        } else {
            Notation::Point
        });
    }
    let (mut points, mut commas, mut open) = (0, 0, None);
    for (line, cell) in cells {
        let reads = |notation| {
            number::parse(cell, notation).is_some()
                || number::parse_complex(cell, notation).is_some()
        };
        match cell
            .contains(['.', ','])
            .then(|| (reads(Notation::Point), reads(Notation::Comma)))
        {
            Some((true, false)) => points += 1,
            Some((false, true)) => commas += 1,
            Some((true, true)) => open = open.or(Some((line, cell.contains(',')))),
            Some((false, false)) | None => {}
        }
    }
    // Semicolons are the mark of a locale with decimal commas, where 1.234 may be a thousand.
    let semicolons = origin == Origin::Text(b';');
    let comma = match open {
        _ if points + commas > 0 => commas > points,
        None => false,
        Some((_, false)) if !semicolons => false,
        Some((_, true)) if semicolons => true,
        Some((line, comma)) => {
            let cause = format!(
                "in numbers like 1{}234 the mark may be decimal or may group thousands",
                if comma { ',' } else { '.' }
            );
            return Err(Error::ambiguous(
                file.line(line),
                cause,
                "name the decimal mark with --decimal point or --decimal comma",
            ));
        }
    };
    if comma {
        file.note("read the comma as the decimal mark; --decimal overrides this");
    }
    Ok(if comma {
        Notation::Comma
    } else {
        Notation::Point
    })
}
