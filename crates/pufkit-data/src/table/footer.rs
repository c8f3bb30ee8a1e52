//! Tells a footer, or a last line that was cut short, from a fault among the values.

use super::{Row, Rows, body::Body, number::is_hex};
use crate::{error::Error, label::counted};

/// The most rows of a footer.
const MOST: usize = 8;

/// Makes the `error` about the first of `held` name `skip_last`, if no row like the others follows.
/// The rows that are not held come from `rest`.
pub(super) fn advise(mut error: Error, held: &[Row], rest: &mut dyn Rows, body: &Body) -> Error {
    let (mut last, mut row) = (held[..held.len().min(MOST + 1)].to_vec(), Row::default());
    while last.len() <= MOST && matches!(rest.next(&mut row), Ok(true)) {
        last.push(row.clone());
    }
    let (head, values) = (body.head, &body.plan.values);
    let is_word =
        |cell: &str| !head.is_value(cell) && !is_hex(cell) && !cell.starts_with(char::is_numeric);
    let is_unlike = |row: &Row| {
        row.written() < head.width
            || row.len() > head.width
            || values.iter().all(|&column| is_word(row.cell(column)))
    };
    let is_footer =
        body.first.is_some() && last.len() <= MOST.min(body.kept) && last.iter().all(is_unlike);
    if let Error::Gap { cause, .. } | Error::Malformed { cause, .. } = &mut error
        && is_footer
        && body.short_line.is_none()
        && let Some((fault, _)) = cause.split_once("; ")
    {
        *cause = format!(
            "{fault}; give `skip_last = {}` to leave out the last {}, or correct the file",
            last.len() + body.file.options.skip_last,
            if last.len() == 1 {
                "row".into()
            } else {
                counted(last.len(), "row")
            }
        );
    }
    error
}
