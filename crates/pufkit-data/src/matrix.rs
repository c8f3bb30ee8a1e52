//! A table of coefficients, such as challenges, read as it stands in its file.
//!
//! Nothing that suits measurements applies here: a column may be constant, and rows are rows.

use std::path::Path;

use crate::{
    array::{Array, shown_shape},
    context::{Context, File, Goal, MATRIX_MEND},
    error::{Error, Result},
    format, limits,
    options::ReadOptions,
    source,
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
    Ok((columns, entries, context.into_notes()))
}

fn without_options(error: Error) -> Error {
    match error {
        Error::Ambiguous { place, cause, .. } => Error::ambiguous(place, cause, MATRIX_MEND),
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
