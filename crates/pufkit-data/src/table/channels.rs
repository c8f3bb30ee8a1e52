//! The channel of each probe of a radio that hops.
//!
//! Read without its channels, such a log passes for fading that nobody can foresee. So a column that
//! is named like them is watched, and the log is refused once it hops.

use super::{Row, head::Head, names, plan::Plan, value_columns::is_numeric};
use crate::{
    context::{File, Goal},
    error::{Error, Result},
    label::Labels,
    limits, probes,
    spelling::Opt::*,
};

/// Takes the columns that are named like a trace's channels out of the `free` ones, unless the values
/// are yet to be found and no other column could hold them.
pub(super) fn take_named(
    free: &mut Vec<usize>,
    plan: &Plan,
    head: &Head,
    file: File,
) -> Vec<usize> {
    if file.goal != Goal::Trace || file.options.legacy_reading {
        return Vec::new();
    }
    let is_named = |column: &usize| names::is_channel(head.name(*column));
    let (named, others): (Vec<_>, Vec<_>) = free.iter().copied().partition(is_named);
    if plan.values.is_empty() && !others.iter().any(|&column| is_numeric(column, head)) {
        return Vec::new();
    }
    *free = others;
    named
}

/// What the rows of one trace have said of its channels.
#[derive(Default)]
pub(super) struct Channels {
    /// The channel of each probe, if an option names their column.
    pub(super) numbers: Vec<f64>,
    /// Otherwise the cells of each column that is watched.
    watched: Vec<Labels>,
    /// The probes so far.
    pub(super) probes: usize,
}

impl Channels {
    /// Adds a `row` of this `probe`, which is the next one or, in a long table, an earlier one.
    pub(super) fn add(
        &mut self,
        probe: usize,
        row: &Row,
        plan: &Plan,
        head: &Head,
        file: File,
    ) -> Result<()> {
        let is_new = probe == self.probes;
        self.probes += usize::from(is_new);
        if let Some(&column) = plan.channel.first() {
            let place = std::fmt::from_fn(|f| f.write_str(&head.place(row, column, file)));
            let number = probes::channel_number(head.estimate(row.cell(column)), &place)?;
            if is_new {
                self.numbers.push(number);
            } else if self.numbers.get(probe) != Some(&number) {
                let cause = format!(
                    "an earlier row of this probe is on another channel; if the column names subcarriers, give it to {NODE_COLUMN}"
                );
                return Err(Error::malformed(place, cause));
            }
        } else if is_new {
            self.watched
                .resize_with(plan.like_channels.len(), Labels::default);
            for (seen, &column) in self.watched.iter_mut().zip(&plan.like_channels) {
                limits::LABEL_BYTES.check(row.cell(column).len(), file.line(row.line))?;
                seen.number(row.cell(column));
                // One channel is no hopping, and neither is a sweep that visits each channel once.
                if (2..self.probes).contains(&seen.spellings().len()) {
                    return Err(hops(column, head, file));
                }
            }
        }
        Ok(())
    }
}

fn hops(column: usize, head: &Head, file: File) -> Error {
    let cause = format!(
        "by {} the radio hops, and the levels of its channels would pass for secret fading",
        head.describe(column)
    );
    let mend = format!(
        "give {}, or {} if that is not the channel",
        CHANNEL_COLUMN.with(head.argument(column)),
        file.options.ignoring([column])
    );
    Error::ambiguous(file, cause, mend)
}
