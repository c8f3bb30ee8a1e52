//! A table of coefficients, such as challenges, read as it stands in its file.
//!
//! Nothing that suits measurements applies here: a column may be constant, and rows are rows.

use std::path::Path;

use crate::{
    array::{Array, shown_shape},
    block::Block,
    context::{Context, File, Goal},
    error::{Error, Result},
    format,
    label::{counted, shown},
    limits,
    options::ReadOptions,
    source,
    table::{Row, Rows},
    values::Values,
};

/// Reads a table of finite real numbers in the orientation of its file, and returns its number of
/// columns, its entries row by row, and the reader's notes.
///
/// A header and leading columns of labels or row numbers are left out, each with a note. Strings of
/// `0` and `1`, or of `+` and `-`, are split into an entry a character.
///
/// # Errors
/// If the file cannot be read, holds anything but one such table of at least two columns, or has
/// more than 2^24 entries. No message names an option, because none applies.
#[doc(hidden)]
pub fn read_matrix(path: impl AsRef<Path>) -> Result<(usize, Vec<f64>, Vec<String>)> {
    let (options, name) = (ReadOptions::default(), source::name_of(path.as_ref()));
    let context = Context::new(&options, Goal::Matrix);
    let file = context.file(&name);
    let (stream, length) = source::open(path.as_ref(), file)?;
    let blocks = format::read(stream, length, file).map_err(without_options)?;
    let (columns, entries) = match &blocks[..] {
        [only] => entries(&only.array, file)?,
        _ => return Err(Error::malformed(file, "it holds several tables")),
    };
    let notes = context.into_notes_as(|note| before_options(note).into());
    Ok((columns, entries, notes))
}

/// A message up to the clause that names an option.
fn before_options(text: &str) -> &str {
    let Some(option) = text.find('`') else {
        return text;
    };
    &text[..text[..option].rfind("; ").unwrap_or(option)]
}

fn without_options(error: Error) -> Error {
    const MEND: &str = "save the table alone in a file, as CSV or .npy";
    match error {
        Error::Ambiguous { place, cause, .. } => Error::ambiguous(place, cause, MEND),
        Error::Malformed { place, cause } | Error::Gap { place, cause } if cause.contains('`') => {
            Error::malformed(place, format!("{}; {MEND}", before_options(&cause)))
        }
        other => other,
    }
}

/// The entries of an array, without a first row and a first column that number the others.
fn entries(array: &Array, file: File) -> Result<(usize, Vec<f64>)> {
    let shape = array.shape();
    limits::MATRIX.check(array.value_count(), file)?;
    if shape.len() != 2 || shape.contains(&0) || array.is_complex() {
        let cause = format!(
            "a table of real numbers with rows and columns is needed, and this {}array is {}",
            if array.is_complex() { "complex " } else { "" },
            shown_shape(&shape)
        );
        return Err(Error::malformed(file, cause));
    }
    let (rows, columns) = array.size();
    // The corner belongs to neither numbering, so each is judged without it.
    let numbers = |length: usize, at: &dyn Fn(usize) -> f64| {
        length >= 4
            && (0.0..=2.0).contains(&at(1))
            && (2..length).all(|next| at(next) == at(next - 1) + 1.0)
    };
    let top = usize::from(rows > 1 && numbers(columns, &|column| array.at(0, column)));
    let left = usize::from(columns > 1 && numbers(rows, &|row| array.at(row, 0)));
    if top == 1 {
        file.note("took the first row as column numbers, not as entries");
    }
    if left == 1 {
        file.note("took the first column as row numbers, not as entries");
    }
    let width = columns - left;
    if width < 2 {
        let cause = "the table has one column; give each entry a column of its own, or write each row as a string of 0 and 1 with its leading zeros";
        return Err(Error::malformed(file, cause));
    }
    let cells = (top..rows).flat_map(|row| (left..columns).map(move |column| (row, column)));
    if let Some((row, column)) = cells.clone().find(|&(r, c)| !array.at(r, c).is_finite()) {
        let place = format!("{file}, row {}, column {}", row + 1, column + 1);
        return Err(Error::gap(place, "the entry is not finite"));
    }
    // Among signs and bits, larger numbers that are all at the edge are labels or responses.
    let is_edge = |&(r, c): &(usize, usize)| r == top || c == left || c == columns - 1;
    let mut large = cells.clone().filter(|&(r, c)| array.at(r, c).abs() > 1.0);
    if let Some((row, column)) = large.clone().next_back()
        && rows - top > 2
        && width > 2
        && large.all(|place| is_edge(&place))
    {
        let (what, at) = match row == top {
            true => ("row", row),
            false => ("column", column),
        };
        return Err(Error::ambiguous(
            file,
            format!(
                "{what} {} of the numbers goes beyond 1 and the inner entries do not, so it may hold labels or measurements",
                at + 1
            ),
            "remove it, or divide the table by its largest entry if these are entries too",
        ));
    }
    Ok((width, cells.map(|(r, c)| array.at(r, c)).collect()))
}

/// Reads rows of text or of a sheet, without their header and their columns of labels.
pub(crate) fn from_rows(source: &mut dyn Rows, file: File) -> Result<Vec<Block>> {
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
    let numbered = header.is_empty() && rows.len() > 1 && is_corner(&rows[0]) && {
        let names: Vec<_> = rows[0].cells().skip(1).map(number).collect();
        names.len() > 2
            && (0..2).any(|first| {
                (first..)
                    .zip(&names)
                    .all(|(at, name)| *name == Some(f64::from(at)))
            })
    };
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
