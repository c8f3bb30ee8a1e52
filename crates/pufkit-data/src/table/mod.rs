//! Tables, wide or long, from text, logs and sheets.
//!
//! The first rows are held back to find the header ([`head`]), the role of each column ([`plan`])
//! and how numbers are written ([`notation`]). Then all rows stream through [`body`], so memory
//! holds the values and not the text.

mod body;
mod channels;
mod coefficients;
mod columns;
mod filled;
mod finish;
mod footer;
mod grid;
mod head;
mod left_out;
mod long;
mod names;
mod notation;
pub(crate) mod number;
mod numbering;
mod order;
mod packed;
mod plan;
mod repeats;
mod row;
mod settings;
mod value_columns;

use std::slice;

pub(crate) use row::{Row, Rows};

use crate::{
    block::Block,
    context::{File, Goal},
    error::Result,
    values::Values,
};

/// Where the rows come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// Text with this delimiter.
    Text(u8),
    Sheet,
    /// Matches of `pattern`, after a header made from its groups.
    Pattern,
}

pub(crate) fn read(rows: &mut dyn Rows, origin: Origin, file: File) -> Result<Vec<Block>> {
    let mut rows = filled::Filled::new(rows, file.options.skip_last);
    if file.goal == Goal::Matrix {
        return coefficients::read(&mut rows, file);
    }
    let head = head::Head::read(&mut rows, origin, file)?;
    let plan = plan::Plan::new(&head, file)?;
    let parser = notation::Parser::new(&head, &plan.values, origin, file)?;
    let mut body = body::Body::new(&head, &plan, parser, origin, file);
    let (mut row, mut values) = (Row::default(), Values::default());
    for (at, row) in head.rows.iter().enumerate() {
        let added = body.add(row, &mut values);
        added.map_err(|error| footer::advise(error, &head.rows[at..], &mut rows, &body))?;
    }
    while rows.next(&mut row)? {
        let added = body.add(&row, &mut values);
        added.map_err(|error| footer::advise(error, slice::from_ref(&row), &mut rows, &body))?;
    }
    rows.note(file);
    body.finish()
}
