//! Tells a footer, or a last line that was cut short, from a fault among the values.

use super::{Row, Rows, body::Body, number::is_hex};
use crate::{
    error::{Error, without_mend},
    label::counted,
    spelling::Opt::*,
};

/// The most rows of a footer.
const MOST: usize = 8;

/// Blames the `error` about the first of `held` on a footer, if no row like the others follows.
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
            || (values[0] > 0 && is_word(row.cell(0)) && !is_word(head.rows[0].cell(0)))
            || values.iter().all(|&column| is_word(row.cell(column)))
    };
    let is_footer =
        body.first.is_some() && last.len() <= MOST.min(body.kept) && last.iter().all(is_unlike);
    if let Error::Gap { cause, .. } | Error::Malformed { cause, .. } = &mut error
        && is_footer
        && body.short_line.is_none()
    {
        let option = SKIP_LAST.with(last.len() + body.file.options.skip_last);
        let advice = format!(
            "give {option} to leave out the last {}",
            counted(last.len(), "row")
        );
        *cause = match last[0].written() < head.width || last[0].len() > head.width {
            true => format!("{}; {advice}, or correct the file", without_mend(cause)),
            false => format!("{cause}; if it is a footer, {advice}"),
        };
    }
    error
}
