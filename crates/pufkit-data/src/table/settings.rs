//! Finds unknown columns that say how a device was measured, such as a command or a gate time.
//!
//! Rows of one device and node count as repeated readouts. If an unknown column differs between
//! them, they may not be repeats at all, and averaging them would be a silent misread. Such a
//! column therefore divides the file into conditions.

use std::collections::{HashMap, HashSet};

use super::{
    Row,
    head::Head,
    names::{self, Role},
    plan::Plan,
};
use crate::{
    context::File,
    error::{Error, Result},
    orientation::FEWEST_NODES,
    spelling::Opt::*,
};

/// A column with more values than this is a measurement or a counter, not a setting.
pub(super) const MOST_VALUES: usize = 16;

pub(super) fn find(plan: &Plan, free: &[usize], head: &Head, file: File) -> Result<Vec<usize>> {
    let rows_are_nodes = plan.node.is_empty()
        && (plan.across.is_some_and(|role| role != Role::Node)
            || (plan.values.len() == 1
                && !super::number::is_packed(head.rows[0].cell(plan.values[0]))));
    if rows_are_nodes || free.len() > 64 {
        return Ok(Vec::new());
    }
    let device = [&plan.device[..], &plan.condition].concat();
    let repeat = [&device[..], &plan.node, &plan.readout].concat();
    let mut settings = Vec::new();
    // A setting's values are printed as labels, so a column that may hold measurements is none.
    let family = names::family(head.name(plan.values[0]));
    let is_like_the_values = |column: usize| match head.name(column) {
        "" => free.len() >= FEWEST_NODES,
        name => plan.values.len() > 1 && family.is_some() && names::family(name) == family,
    };
    let is_measured = |column: usize| {
        names::role_of_stem(head.name(column), false) == Some(Role::Value)
            || (is_like_the_values(column) && !file.options.legacy_reading)
            || head.rows.iter().any(|row| row.cell(column).len() >= 32)
    };
    for &column in free.iter().filter(|&&column| !is_measured(column)) {
        let distinct = head
            .rows
            .iter()
            .map(|row| row.cell(column))
            .collect::<HashSet<_>>()
            .len();
        let few = distinct <= MOST_VALUES
            && (2 * distinct <= head.rows.len() || (distinct <= 2 && !plan.device.is_empty()));
        let between_repeats = differs_within(&repeat, column, &head.rows);
        // A column that is constant so far may still change further down.
        if few && (between_repeats || !differs_within(&device, column, &head.rows)) {
            settings.push(column);
        } else if between_repeats && !plan.node.is_empty() && plan.device.is_empty() {
            return Err(Error::ambiguous(
                file,
                format!(
                    "{} differs between rows of the same node",
                    head.describe(column)
                ),
                format!(
                    "give it to {DEVICE_COLUMN}, {READOUT_COLUMN}, {CONDITION_COLUMNS} or {IGNORE_COLUMNS}"
                ),
            ));
        }
    }
    Ok(settings)
}

/// Whether two rows that agree in the `key` columns differ in `column`.
fn differs_within(key: &[usize], column: usize, rows: &[Row]) -> bool {
    let mut seen = HashMap::new();
    rows.iter().any(|row| {
        let key: Vec<_> = key.iter().map(|&column| row.cell(column)).collect();
        *seen.entry(key).or_insert(row.cell(column)) != row.cell(column)
    })
}
