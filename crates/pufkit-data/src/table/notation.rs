//! Decides from a table's first rows how its values are written, and parses rows accordingly.

use std::collections::HashSet;

use super::{
    Origin, Row,
    head::Head,
    number::{self, Notation},
    packed,
};
use crate::{
    context::File,
    error::{Error, Result},
    spelling::Opt::*,
    values::Values,
    word::Word,
};

/// Turns the value cells of a row into values.
pub(super) struct Parser {
    columns: Vec<(usize, Notation)>,
    packed: Option<Word>,
    /// Each cell is a string of 0 and 1, a digit a value.
    bit_strings: bool,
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
        let texts = || cells().map(|(_, cell)| cell);
        let is_complex = |cell| {
            [Notation::Point, Notation::Comma]
                .iter()
                .any(|&notation| number::parse_complex(cell, notation).is_some())
        };
        let legacy = file.options.legacy_reading;
        let is_bit_string =
            |cell: &str| cell.len() >= 16 && number::is_binary(cell) && !cell.contains('b');
        let bit_strings = file.options.sram
            && file.options.stated_radix()?.is_none()
            && file.options.packed.is_none()
            && head.radixes.is_empty()
            && texts().all(is_bit_string);
        let stated = match file.options.stated_radix()? {
            None if bit_strings => Some(2),
            None if !legacy && head.radixes.is_empty() && file.options.packed.is_none() => {
                binary(texts(), head, columns, file)?
            }
            stated => stated,
        };
        // A stated radix wins over the guess that a long cell is a packed string.
        let may_be_packed = stated.is_none_or(|radix| radix == 16)
            && (legacy
                || columns
                    .iter()
                    .any(|&column| head.radix(column).is_none_or(|radix| radix == "HEX")));
        let packed = match &file.options.packed {
            Some(text) => Some(Word::parse(PACKED, text)?),
            None if may_be_packed && texts().any(number::is_packed) => {
                Some(match file.options.sram {
                    true => Word::parse(PACKED, "u8")?,
                    false => packed::detect(cells(), file)?,
                })
            }
            None => None,
        };
        if packed.is_some() && file.options.byte_order.as_deref() == Some("little") {
            return Err(Error::ambiguous(
                file,
                "nothing shows where the words end in the hex strings of its table",
                format!(
                    "write each boot as a line of words with spaces between them, or leave out {BYTE_ORDER} if the bytes are in the order written"
                ),
            ));
        }
        let common = match stated {
            _ if packed.is_some() => Notation::Radix(16),
            Some(radix @ (2 | 8 | 16)) => Notation::Radix(radix),
            None if head.radixes.is_empty() && is_bare_hex(texts()) => {
                file.note("read the values as hexadecimal");
                Notation::Radix(16)
            }
            None if !legacy && head.radixes.is_empty() && is_octal(texts()) => {
                let [octal, decimal] = [8, 10].map(|radix| RADIX.with(radix));
                let mend =
                    format!("give {octal} if they are octal, or {decimal} if they are decimal");
                let place = file.line(head.rows[0].line);
                return Err(Error::ambiguous(
                    place,
                    "no value has the digit 8 or 9",
                    mend,
                ));
            }
            _ if has_decimal_comma(cells(), origin, file)? => Notation::Comma,
            _ => Notation::Point,
        };
        let notation = |&column: &usize| match head.radix(column) {
            None => Ok((column, common)),
            Some("UNSIGNED" | "SIGNED" | "SIGNED_MAGNITUDE" | "REAL") => match common {
                Notation::Radix(_) if !legacy => Ok((column, Notation::Point)),
                _ => Ok((column, common)),
            },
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
            bit_strings,
            complex_cells: texts().any(is_complex),
        })
    }

    pub(super) fn is_packed(&self) -> bool {
        self.packed.is_some() || self.bit_strings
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
            if self.bit_strings {
                packed::unpack_bits(cell, values)
                    .map_err(|cause| Error::malformed(place(), cause))?;
            } else if let (Some(word), false) = (self.packed, number::is_gap(cell)) {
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
            } else if file.options.drop_incomplete
                && !self.is_packed()
                && number::is_gap(cell)
                && cell != number::UNCOMPUTED
            {
                values.grow_to(values.len() + 1 + usize::from(self.complex_cells), f64::NAN);
            } else {
                if number::is_hex(cell) && column == self.columns[0].0 && count > 1 {
                    file.propose_roles([Some(head.argument(column)), None], &[], &[]);
                }
                return Err(number::fault(cell, notation, place(), file));
            }
        }
        Ok(())
    }
}

/// Base 2 if every cell has the prefix `0b`. Long runs of 0 and 1 without it can mean three things.
fn binary<'a>(
    cells: impl Iterator<Item = &'a str>,
    head: &Head,
    columns: &[usize],
    file: File,
) -> Result<Option<u32>> {
    let cells: Vec<_> = cells.filter(|cell| !number::is_gap(cell)).collect();
    if cells.is_empty() {
        return Ok(None);
    } else if !cells.iter().all(|cell| number::is_binary(cell)) {
        return check_columns(head, columns, file).map(|()| None);
    } else if cells.iter().all(|cell| cell.starts_with("0b")) {
        file.note("read the values as binary");
        return Ok(Some(2));
    }
    let lengths = || cells.iter().map(|cell| cell.len());
    let is_evident = |cell: &&str| cell.len() >= 8 || (cell.len() >= 3 && cell.starts_with('0'));
    let are_few = lengths().all(|length| length < 4) || lengths().sum::<usize>() < 32;
    if are_few && !cells.iter().any(is_evident) {
        return Ok(None);
    }
    let mut mends = Vec::new();
    if cells
        .iter()
        .all(|cell| number::parse(cell, Notation::Radix(2)).is_some())
    {
        mends.push(format!(
            "{} if they are binary numbers, or {} if they are decimal",
            RADIX.with(2),
            RADIX.with(10)
        ));
    }
    if columns.len() == head.width && file.options.pattern.is_none() {
        let (first, digits) = (
            &head.rows[0],
            head.rows[0].cells().map(str::len).sum::<usize>(),
        );
        let skip = match first.line - 1 {
            0 => String::new(),
            above => format!("{} ", SKIP_LINES.with(above)),
        };
        mends.push(format!(
            "{skip}{} {} if each digit is a node",
            PATTERN.quoted("[01]"),
            SHAPE.quoted(format!("*x{digits}"))
        ));
    } else if mends.is_empty() {
        mends.push(format!("{PACKED} with the type of their words if they are hex, or save each bit in a cell of its own"));
    }
    file.suspect_dump();
    Err(Error::ambiguous(
        file.line(head.rows[0].line),
        "the values have only the digits 0 and 1",
        format!("give {}", mends.join(", or ")),
    ))
}

/// Refuses a column of binary digits among columns of decimal numbers. A padded decimal number has
/// its zeros first, and a round one has them last.
fn check_columns(head: &Head, columns: &[usize], file: File) -> Result<()> {
    let cells = |column| head.cells(column);
    let is_evident = |cell: &str| {
        cell.len() >= 8
            && cell.trim_matches('0').len() >= 6
            && (cell.len() >= 16 || cell.starts_with('0'))
    };
    let is_binary =
        |&&column: &&usize| cells(column).all(number::is_binary) && cells(column).any(is_evident);
    match columns.iter().find(is_binary) {
        Some(&column) if !is_bare_hex(columns.iter().flat_map(|&column| cells(column))) => {
            Err(Error::ambiguous(
                head.place(&head.rows[0], column, file),
                "the values have only the digits 0 and 1",
                format!(
                    "give {} if they are binary, or {} if they are decimal",
                    VALUE_COLUMNS.with(head.argument(column)),
                    RADIX.with(10)
                ),
            ))
        }
        _ => Ok(()),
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
        // `1e05` too, since an exponent would come with a sign or a point.
        lettered += usize::from(cell.contains(char::is_alphabetic));
    }
    lettered >= 2 && 10 * lettered >= all
}

/// Whether no digit is over 7, in so many different values that chance does that less than once in
/// 1,000 times.
fn is_octal<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let (mut endings, mut values) = (0u8, HashSet::new());
    for cell in cells.map(|cell| cell.trim_start_matches('-')) {
        match cell.as_bytes() {
            digits @ [.., last] if digits.iter().all(|digit| matches!(digit, b'0'..=b'7')) => {
                endings |= 1 << (last - b'0');
                values.insert(cell);
            }
            _ => return false,
        }
    }
    endings == u8::MAX && values.len() >= 32
}

/// Finds the decimal mark from cells that only one mark explains.
fn has_decimal_comma<'a>(
    cells: impl Iterator<Item = (u64, &'a str)>,
    origin: Origin,
    file: File,
) -> Result<bool> {
    if let Some(comma) = number::stated_comma(file.options)? {
        return Ok(comma);
    }
    let (mut points, mut commas, mut open) = (0, 0, None);
    let (mut hundreds, mut padded) = (false, false);
    for (line, cell) in cells {
        if !cell.contains(['.', ',']) {
            hundreds |= cell.len() == 3 && cell.bytes().all(|byte| byte.is_ascii_digit());
            continue;
        }
        padded |= cell.ends_with('0');
        match [Notation::Point, Notation::Comma].map(|notation| number::reads(cell, notation)) {
            [true, false] => points += 1,
            [false, true] => commas += 1,
            [true, true] => open = open.or(Some((line, cell.contains(',')))),
            [false, false] => {}
        }
    }
    // Semicolons are the mark of a locale with decimal commas, where 1.234 may be a thousand.
    let semicolons = origin == Origin::Text(b';');
    // Nor does any writer of decimals put 1.200 beside 900.
    let may_group = semicolons || (hundreds && padded && file.options.screens());
    let comma = match open {
        _ if points + commas > 0 => commas > points,
        None => false,
        Some((_, false)) if !may_group => false,
        Some((_, true)) if semicolons && !(hundreds && file.options.screens()) => true,
        Some((line, comma)) => {
            let mark = if comma { ',' } else { '.' };
            let cause = format!(
                "in numbers like 1{mark}234 the mark may be decimal or may group thousands"
            );
            let [point, comma] = ["point", "comma"].map(|mark| DECIMAL.with(mark));
            let mend = format!("name the decimal mark with {point} or {comma}");
            return Err(Error::ambiguous(file.line(line), cause, mend));
        }
    };
    if comma {
        file.note_choice("read the comma as the decimal mark", DECIMAL);
    }
    Ok(comma)
}
