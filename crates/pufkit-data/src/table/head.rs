//! The first rows of a table: titles, the header, and a sample of the data to judge by.

use std::collections::BTreeMap;

use super::{
    Origin, Row,
    filled::Filled,
    names::{self, Role},
    notation::is_bare_hex,
    number::{self, Notation},
};
use crate::{
    context::File,
    error::{Error, Result},
    label::{counted, shown},
    limits,
};

/// The rows held back to judge a table by: so many cells, and at least a few rows.
const HELD_CELLS: usize = 1 << 16;
const FEWEST_HELD_ROWS: usize = 4;

pub(super) struct Head {
    /// Empty if there is no header.
    pub(super) names: Vec<String>,
    /// From the `Radix` row of a Vivado ILA export.
    pub(super) radixes: Vec<String>,
    /// The first data rows.
    pub(super) rows: Vec<Row>,
    pub(super) width: usize,
    bare_hex: bool,
}

impl Head {
    pub(super) fn read(source: &mut Filled, origin: Origin, file: File) -> Result<Self> {
        let (mut rows, mut cells, mut row) = (Vec::new(), 0, Row::default());
        while (cells < HELD_CELLS || rows.len() < FEWEST_HELD_ROWS) && source.next(&mut row)? {
            // A packed string counts as the values it may hold.
            cells += row.cells().map(|cell| 1 + cell.len() / 32).sum::<usize>();
            rows.push(row.clone());
        }
        let later = &rows[rows.len() / 2..];
        let bare_hex = file.options.hex
            || file.options.packed.is_some()
            || is_bare_hex(
                later
                    .iter()
                    .take(50)
                    .flat_map(|row| row.cells().skip(row.len() / 2)),
            );
        let mut head = Self {
            names: Vec::new(),
            radixes: Vec::new(),
            rows,
            width: 0,
            bare_hex,
        };
        if origin == Origin::Pattern {
            head.names = head.rows.remove(0).cells().map(str::to_owned).collect();
            head.width = head.names.len();
        } else {
            head.split_off_header(source.last_comment.as_ref(), file)?;
        }
        limits::NAMED_COLUMNS.check(head.names.len(), file)?;
        Ok(head)
    }

    fn split_off_header(&mut self, comment: Option<&Row>, file: File) -> Result<()> {
        let typical = self.typical_row().ok_or_else(|| {
            let mend = "give --pattern to pick values from a log, --delimiter for an unusual separator, or --hex";
            Error::malformed(file, format!("no row of numbers is found; {mend}"))
        })?;
        self.width = typical.len();
        let numeric: Vec<_> = (0..self.width)
            .filter(|&column| self.is_value(typical.cell(column)))
            .collect();

        let mut first = match self.rows.iter().take(50).position(is_radix) {
            Some(at) => at + 1,
            None => self
                .rows
                .iter()
                .position(|row| self.is_data(row, &numeric))
                .unwrap_or(0),
        };
        let numbered = matches!(&self.rows[first..], [row, next, ..] if is_numbering(row, next) || (self.bare_hex && is_hex_lookalike(row)));
        first += usize::from(numbered);
        let mut above: Vec<_> = self.rows.drain(..first).collect();
        if self.rows.is_empty() {
            return Err(Error::malformed(
                file,
                "no row of values follows the header",
            ));
        }
        if let Some(row) = above.pop_if(|row| is_radix(row)) {
            self.radixes = row.cells().map(radix_of).collect();
        }
        let is_wide = |row: &Row| row.len() + 1 >= self.width && 2 * row.len() > self.width;
        let mut skipped = 0;
        if matches!(&above[..], [.., names, units] if is_wide(names) && units.cells().all(names::is_unit))
        {
            above.pop();
            skipped += 1;
        }
        if let Some(header) = above.pop_if(|row| is_wide(row)) {
            if !numbered && self.is_damaged_data(&header, above.last(), &numeric) {
                let cell = |&column: &usize| !self.is_value(header.cell(column));
                let column = numeric.iter().copied().find(cell).unwrap_or(0);
                return Err(number::fault(
                    header.cell(column),
                    Notation::Point,
                    self.place(&header, column, file),
                ));
            }
            self.names = header.cells().map(str::to_owned).collect();
            self.check_header(header.line, file)?;
        } else if let (Some(comment), true) = (comment, above.is_empty()) {
            let names = comment.uncommented(self.width);
            let known = |name: &String| {
                names::role_of(name, true)
                    .or(names::role_of_member(name))
                    .is_some()
            };
            if names.len() == self.width && self.width > 1 && names.iter().any(known) {
                self.names = names;
            }
        }
        skipped += above.len();
        if skipped > 0 {
            file.note(format!(
                "passed over {} above the values, which start on line {}",
                counted(skipped, "title line"),
                self.rows[0].line
            ));
        }
        Ok(())
    }

    /// Whether what stands where the header would is rather a first row with a fault in it.
    fn is_damaged_data(&self, row: &Row, above: Option<&Row>, numeric: &[usize]) -> bool {
        let is_name = |cell| names::role_of(cell, true).is_some();
        let under_a_header =
            above.is_some_and(|above| above.len() == row.len() && above.cells().all(is_name));
        let has_digits = |cell: &str| cell.contains(char::is_numeric);
        let has_value = numeric
            .iter()
            .any(|&column| number::is_number(row.cell(column)));
        (has_value && row.len() == self.width)
            || (under_a_header && row.cells().any(has_digits))
            || (row.len() == 1 && row.cell(0).starts_with(char::is_numeric))
    }

    /// Fits the header to the rows.
    fn check_header(&mut self, line: u64, file: File) -> Result<()> {
        // R leaves out the name of its column of row numbers.
        if self.names.len() + 1 == self.width
            && self.counts_rows(0)
            && names::role_of(&self.names[0], true).is_none_or(|role| role == Role::Value)
        {
            self.names.insert(0, String::new());
        }
        if self.names.len() < self.width {
            let cause = format!(
                "this line has {} and the rows below have {} cells",
                counted(self.names.len(), "name"),
                self.width
            );
            return Err(Error::ambiguous(
                file.line(line),
                cause,
                format!("name every column, or give --skip-lines {line} if it is a title"),
            ));
        }
        self.width = self.names.len();
        if self
            .names
            .iter()
            .all(|name| name.is_empty() || number::is_number(name))
        {
            file.note(format!("took line {line} as column numbers, not as values"));
        }
        Ok(())
    }

    /// A row with numbers and of the most common length.
    fn typical_row(&self) -> Option<Row> {
        let mut lengths: BTreeMap<usize, Vec<&Row>> = BTreeMap::new();
        for row in self
            .rows
            .iter()
            .filter(|row| row.cells().any(|cell| self.is_value(cell)))
        {
            lengths.entry(row.len()).or_default().push(row);
        }
        let common = lengths
            .into_iter()
            .max_by_key(|(length, rows)| length * rows.len())?
            .1;
        Some(common[common.len() / 2].clone())
    }

    /// A row is data if it has nothing but numbers and gaps, or numbers where most rows have them.
    /// A damaged first row must count, or it would vanish as a title.
    fn is_data(&self, row: &Row, numeric: &[usize]) -> bool {
        let fits = |cell: &str| self.is_value(cell) || number::is_gap(cell);
        let present = || {
            numeric
                .iter()
                .take_while(|&&column| column < row.len())
                .map(|&column| row.cell(column))
        };
        let matching = present().filter(|cell| fits(cell)).count();
        let any_value = present().any(|cell| self.is_value(cell));
        (row.cells().all(fits) && !row.cells().all(names::is_unit))
            || (any_value
                && 2 * matching
                    >= numeric.len() + usize::from(row.len() != self.width || !fits(row.cell(0))))
    }

    pub(super) fn is_value(&self, cell: &str) -> bool {
        let may_be_hex = self.bare_hex || !self.radixes.is_empty();
        number::is_number(cell) || (may_be_hex && number::is_hex(&cell.replace(' ', "")))
    }

    /// The rows by which the notation and the kind of each column are judged.
    pub(super) fn sample(&self) -> &[Row] {
        let rows = (HELD_CELLS / self.width.max(1)).clamp(FEWEST_HELD_ROWS, 2000);
        &self.rows[..self.rows.len().min(rows)]
    }

    /// Whether a column counts the rows from 0 or 1.
    pub(super) fn counts_rows(&self, column: usize) -> bool {
        self.rows.len() >= 2 && counts_up(self.sample().iter().map(|row| row.cell(column)))
    }

    pub(super) fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    /// A column as messages name it.
    pub(super) fn describe(&self, column: usize) -> String {
        match self.name(column) {
            "" => format!("column {}", column + 1),
            name => format!("column {} ('{}')", column + 1, shown(name)),
        }
    }

    pub(super) fn place(&self, row: &Row, column: usize, file: File) -> String {
        format!("{}, {}", file.line(row.line), self.describe(column))
    }
}

fn counts_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut numbers = cells.map(|cell| number::parse(cell, Notation::Point));
    let Some(first @ (0.0 | 1.0)) = numbers.next().flatten() else {
        return false;
    };
    numbers
        .zip(1u32..)
        .all(|(number, step)| number == Some(first + f64::from(step)))
}

/// Whether a row numbers the columns, as pandas does (`,0,1,2`), and is not a readout itself.
fn is_numbering(row: &Row, next: &Row) -> bool {
    let lead = row
        .cells()
        .take_while(|cell| !number::is_number(cell))
        .count();
    let count = row.len() - lead;
    let named = lead > 0
        && (0..lead).all(|column| {
            row.cell(column).is_empty() || names::role_of(row.cell(column), true).is_some()
        });
    // After `cell` or `chip`, any numbers are names: `cell,25,85`.
    if named && !row.cell(0).is_empty() && !row.cell(0).eq_ignore_ascii_case(next.cell(0)) {
        return true;
    }
    if !counts_up(row.cells().skip(lead)) || (lead > 0 && !named) {
        return false;
    }
    // A made-up ramp of values is followed by more of the same.
    let value =
        |row: &Row, column| number::parse(row.cell(column), Notation::Point).unwrap_or(f64::NAN);
    let offsets = || (lead..row.len()).map(|column| value(next, column) - value(row, column));
    let first_offset = value(next, lead) - value(row, lead);
    let is_ramp = offsets().all(|offset| offset.abs() <= 0.5)
        || (first_offset <= count as f64 && offsets().all(|offset| offset == first_offset));
    named || (!is_ramp && (count >= 3 || (count == 2 && row.cell(0) == "0")))
}

/// Whether a row that parses as hex is names in sequence, such as `c0,c1,c2`.
fn is_hex_lookalike(row: &Row) -> bool {
    let letter = row.cell(0).trim_end_matches(['0', '1']);
    let numbers = row
        .cells()
        .map(|cell| cell.strip_prefix(letter).unwrap_or_default());
    row.len() >= 3 && letter.starts_with(char::is_alphabetic) && counts_up(numbers)
}

/// The last word of a cell such as `Radix - HEX`.
fn radix_of(cell: &str) -> String {
    cell.split_whitespace()
        .next_back()
        .unwrap_or_default()
        .to_uppercase()
}

/// Whether a row is the one in which Vivado gives each column's radix.
fn is_radix(row: &Row) -> bool {
    let known = row.cells().filter(|cell| {
        ["HEX", "UNSIGNED", "SIGNED", "BINARY", "OCTAL"].contains(&radix_of(cell).as_str())
    });
    row.cell(0).to_uppercase().starts_with("RADIX") || 2 * known.count() > row.len().max(2)
}
