//! Tells a row that numbers the columns from a row of values.

use super::{
    Row, names,
    number::{self, Notation},
};

/// Whether cells count in ones from 0 or 1.
pub(super) fn counts_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut numbers = cells.map(|cell| number::parse(cell, Notation::Point));
    let Some(first @ (0.0 | 1.0)) = numbers.next().flatten() else {
        return false;
    };
    numbers
        .zip(1u32..)
        .all(|(number, step)| number == Some(first + f64::from(step)))
}

/// Whether a row numbers the columns, as pandas does (`,0,1,2`), and is not a readout itself.
pub(super) fn is_numbering(row: &Row, next: &Row) -> bool {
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
pub(super) fn is_hex_lookalike(row: &Row) -> bool {
    let letter = row.cell(0).trim_end_matches(['0', '1']);
    let numbers = row
        .cells()
        .map(|cell| cell.strip_prefix(letter).unwrap_or_default());
    row.len() >= 3 && letter.starts_with(char::is_alphabetic) && counts_up(numbers)
}

/// Whether rows hold nothing but 0 and 1, so that a first row `0,1` is two bits like the rest.
pub(super) fn are_bits(rows: &[Row]) -> bool {
    rows.iter()
        .flat_map(Row::cells)
        .all(|cell| matches!(cell, "0" | "1"))
}

/// Whether a row holds what is left of the column numbers after some were dropped, moved or joined
/// by named columns. `below` are the rows under it.
pub(super) fn is_edited_numbering(row: &Row, below: &[Row]) -> bool {
    let whole = |column| row.cell(column).parse::<u32>().ok();
    let numbered: Vec<_> = (0..row.len())
        .filter(|&column| whole(column).is_some())
        .collect();
    let is_name = |column| {
        let cell = row.cell(column);
        column == 0 && cell.is_empty() || !(number::is_number(cell) || number::is_gap(cell))
    };
    // An empty corner above the row numbers is how a data frame starts.
    let firsts = below.iter().take(50).map(|row| row.cell(0));
    if row.cell(0).is_empty()
        && below.len() >= 2
        && firsts.clone().next() == Some("0")
        && counts_up(firsts)
    {
        return true;
    }
    if !(0..row.len()).all(|column| whole(column).is_some() || is_name(column)) {
        return false;
    }
    let rises = |row: &Row| {
        let value = |column| number::parse(row.cell(column), Notation::Point);
        numbered
            .windows(2)
            .filter(|two| value(two[0]) < value(two[1]))
            .count()
    };
    // Eight values rise by chance once in 40,320 times, and drift would show in the next row too.
    let steps = numbered.len().saturating_sub(1);
    steps >= 7
        && rises(row) == steps
        && 4 * rises(&below[0]) < 3 * steps
        && whole(numbered[steps]).is_some_and(|last| last as usize <= 1024 + 16 * steps)
}
