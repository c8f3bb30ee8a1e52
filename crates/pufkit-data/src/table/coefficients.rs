//! The rows of a table of coefficients, to which nothing that suits measurements applies.

use super::{Row, Rows, numbering::counts_up};
use crate::{
    array::Array,
    block::Block,
    context::File,
    error::{Error, Result},
    label::{counted, shown},
    limits,
    values::Values,
};

/// Reads rows of text or of a sheet, without their header and their columns of labels.
pub(super) fn read(source: &mut dyn Rows, file: File) -> Result<Vec<Block>> {
    let (mut rows, mut row, mut size) = (Vec::new(), Row::default(), 0);
    while source.next(&mut row)? {
        let characters = |cell: &str| spelled_out(cell).map_or(1, Iterator::count);
        // A row takes memory however short it is.
        size += row.cells().map(characters).sum::<usize>().max(8);
        limits::MATRIX.check(size, file)?;
        rows.push(row.clone());
    }
    let is_entry = |cell: &str| number(cell).is_some() || spelled_out(cell).is_some();
    let has_header = matches!(&rows[..], [first, _, ..] if !first.cells().any(is_entry));
    if has_header {
        file.note(format!("took line {} as a header", rows[0].line));
    }
    let (header, rows) = rows.split_at(usize::from(has_header));
    let Some(last) = rows.last() else {
        return Err(Error::malformed(file, "it holds no row of numbers"));
    };
    // pandas writes `,0,1,2` above its row labels, whatever these are.
    let is_corner = |row: &Row| !is_entry(row.cell(0)) && is_entry(last.cell(0));
    let is_numbering =
        |row: &Row| is_corner(row) && row.len() > 3 && counts_up(row.cells().skip(1));
    let numbered = header.is_empty() && rows.len() > 1 && is_numbering(&rows[0]);
    if numbered {
        file.note(format!(
            "took line {} as column numbers, not as entries",
            rows[0].line
        ));
    }
    let nameless =
        matches!(header, [names] if names.cell(0).is_empty() && names.len() == last.len());
    let rows = &rows[usize::from(numbered)..];
    let is_label = |&column: &usize| {
        (column == 0 && (numbered || nameless))
            || !rows.iter().any(|row| is_entry(row.cell(column)))
    };
    let first = (0..last.len() - 1).take_while(is_label).count();
    if rows
        .iter()
        .any(|row| row.cells().take(first).any(|cell| !cell.is_empty()))
    {
        file.note(format!(
            "took the first {} as labels",
            counted(first, "column")
        ));
    }
    // `0110` is four entries, but `10` beside `2` or `-1` is a number.
    let is_string = |&column: &usize| {
        let length = last.cell(column).len();
        let fits = |cell: &str| cell.len() == length && spelled_out(cell).is_some();
        length > 1 && rows.iter().all(|row| fits(row.cell(column)))
    };
    let strings = (first..last.len()).rev().take_while(is_string).count();
    let strings = if first + strings + 1 >= last.len() {
        last.len() - strings
    } else {
        last.len()
    };

    let mut values = Values::default();
    for row in rows {
        if row.len() != rows[0].len() {
            let cause = format!(
                "the row has {} cells, and line {} has {}",
                row.len(),
                rows[0].line,
                rows[0].len()
            );
            return Err(Error::malformed(file.line(row.line), cause));
        }
        // Among numbers, a dash is a gap.
        let signs = row
            .cells()
            .skip(first + 1)
            .all(|cell| matches!(cell, "+" | "-"));
        for (column, cell) in row.cells().enumerate().skip(first) {
            match (number(cell), spelled_out(cell)) {
                (_, Some(each)) if column >= strings || (signs && cell.len() == 1) => {
                    each.for_each(|entry| values.push(entry))
                }
                (Some(entry), _) => values.push(entry),
                (None, each) => {
                    let cause = match each {
                        Some(_) if cell.len() > 1 => {
                            "the strings in this column differ in length".into()
                        }
                        _ if cell.is_empty() => "the cell is empty".into(),
                        _ => format!(
                            "'{}' is neither a decimal number nor a string of 0 and 1",
                            shown(cell)
                        ),
                    };
                    let place = format!("{}, column {}", file.line(row.line), column + 1);
                    return Err(Error::malformed(place, cause));
                }
            }
        }
    }
    let shape = [rows.len(), values.len() / rows.len()];
    Ok(vec![Block::new(Array::row_major(values, &shape, false))])
}

/// A decimal number or a Boolean. Digits with a leading zero are a string.
fn number(cell: &str) -> Option<f64> {
    if let Some(truth) = ["false", "true"]
        .iter()
        .position(|word| cell.eq_ignore_ascii_case(word))
    {
        return Some(truth as f64);
    }
    let is_string = cell.len() > 1 && cell.starts_with('0') && spelled_out(cell).is_some();
    // A comma is left in a cell only where something else separates the cells.
    let plain = || cell.replace(',', ".").replace('\u{2212}', "-").parse().ok();
    cell.parse().ok().or_else(plain).filter(|_| !is_string)
}

/// The entries of a string of `0` and `1`, perhaps after `0b`, or of `+` and `-`.
fn spelled_out(cell: &str) -> Option<impl Iterator<Item = f64>> {
    let digits = cell.strip_prefix("0b").unwrap_or(cell);
    let is_of = |marks: &[u8]| digits.bytes().all(|byte| marks.contains(&byte));
    let entry = |byte| match byte {
        b'0' => 0.0,
        b'-' => -1.0,
        _ => 1.0,
    };
    (!digits.is_empty() && (is_of(b"01") || is_of(b"+-"))).then(|| digits.bytes().map(entry))
}
