//! The first rows of a table: titles, the header, and a sample of the data to judge by.

use std::collections::BTreeMap;

use super::{
    Origin, Row, Rows,
    names::{self, Role},
    notation::is_bare_hex,
    number::{self, Notation},
};
use crate::{
    context::File,
    error::{Error, Result},
    label::{counted, shown},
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

/// The rows that hold data or a header, with a count of the others.
pub(super) struct Filled<'a> {
    rows: &'a mut dyn Rows,
    ended: bool,
    started: bool,
    pending_empty: usize,
    empty: usize,
    comments: usize,
    /// The last remark before the data, which may be its header.
    last_comment: Option<Row>,
}

impl<'a> Filled<'a> {
    pub(super) fn new(rows: &'a mut dyn Rows) -> Self {
        Self {
            rows,
            ended: false,
            started: false,
            pending_empty: 0,
            empty: 0,
            comments: 0,
            last_comment: None,
        }
    }

    pub(super) fn next(&mut self, row: &mut Row) -> Result<bool> {
        while !self.ended && self.rows.next(row)? {
            row.trim_end();
            if row.len() == 0 {
                self.pending_empty += usize::from(self.started);
            } else if row.is_comment() {
                self.comments += 1;
                if !self.started {
                    self.last_comment = Some(row.clone());
                }
            } else {
                self.started = true;
                self.empty += std::mem::take(&mut self.pending_empty);
                return Ok(true);
            }
        }
        self.ended = true;
        Ok(false)
    }

    pub(super) fn note(&self, file: File) {
        for (count, what) in [(self.comments, "comment line"), (self.empty, "empty line")] {
            if count > 0 {
                file.note(format!("passed over {}", counted(count, what)));
            }
        }
    }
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
        let is_radix = |row: &Row| row.cell(0).to_uppercase().starts_with("RADIX - ");
        let mut first = match self.rows.iter().take(50).position(is_radix) {
            Some(at) => at + 1,
            None => self
                .rows
                .iter()
                .position(|row| self.is_data(row, &numeric))
                .unwrap_or(0),
        };
        if let [row, next, ..] = &self.rows[first..] {
            first += usize::from(is_numbering(row, next));
        }
        let mut above: Vec<_> = self.rows.drain(..first).collect();
        if self.rows.is_empty() {
            return Err(Error::malformed(
                file,
                "no row of values follows the header",
            ));
        }
        if let Some(row) = above.pop_if(|row| is_radix(row)) {
            self.radixes = row
                .cells()
                .map(|cell| cell.to_uppercase().replace("RADIX - ", ""))
                .collect();
        }
        let is_wide = |row: &Row| row.len() + 1 >= self.width && 2 * row.len() > self.width;
        let mut skipped = 0;
        if matches!(&above[..], [.., names, units] if is_wide(names) && units.cells().all(names::is_unit))
        {
            above.pop();
            skipped += 1;
        }
        if let Some(header) = above.pop_if(|row| is_wide(row)) {
            if header.len() == 1 && header.cell(0).starts_with(|c: char| c.is_ascii_digit()) {
                return Err(number::fault(
                    header.cell(0),
                    Notation::Point,
                    file.line(header.line).to_string(),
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
        let matching = numeric
            .iter()
            .filter(|&&column| column < row.len() && fits(row.cell(column)))
            .count();
        let any_value = numeric
            .iter()
            .any(|&column| self.is_value(row.cell(column)));
        row.cells().all(fits)
            || (any_value
                && 2 * matching
                    >= numeric.len() + usize::from(row.len() != self.width || !fits(row.cell(0))))
    }

    pub(super) fn is_value(&self, cell: &str) -> bool {
        let is_hex = || {
            number::is_hex(&cell.replace(' ', ""))
                && (self.rows.last().is_some_and(|last| {
                    last.cells().take(64).any(|other| other.len() == cell.len())
                }) || cell.starts_with(|c: char| c.is_ascii_digit()))
        };
        number::is_number(cell) || ((self.bare_hex || !self.radixes.is_empty()) && is_hex())
    }

    /// The rows by which the notation and the kind of each column are judged.
    pub(super) fn sample(&self) -> &[Row] {
        &self.rows[..self.rows.len().min(2000)]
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
