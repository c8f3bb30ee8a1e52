//! Finds the columns that hold the measured values.

use std::collections::BTreeMap;

use super::{
    head::Head,
    names::{self, Role},
    notation::is_bare_hex,
    number,
    repeats::even_repeats,
};
use crate::{
    context::{File, Goal},
    error::{Error, Result},
    label::listed,
    spelling::Opt::*,
};

/// Whether at least half of a column is numbers or gaps.
pub(super) fn is_numeric(column: usize, head: &Head) -> bool {
    let cells = head.sample().iter().take(50).map(|row| row.cell(column));
    2 * cells
        .clone()
        .filter(|cell| head.is_value(cell) || number::is_gap(cell))
        .count()
        >= cells.len()
}

/// A column with those whose names differ from its name in a last letter, as an option takes them:
/// `count_a,count_b`.
fn siblings(column: usize, among: &[usize], head: &Head) -> String {
    let stem = |column: usize| {
        head.name(column)
            .strip_suffix(char::is_alphabetic)
            .filter(|stem| stem.len() > 1)
    };
    let alike = among
        .iter()
        .filter(|&&other| other != column && stem(other).is_some() && stem(other) == stem(column));
    let mut all = Vec::from_iter(alike.copied().chain([column]));
    all.sort_unstable();
    Vec::from_iter(all.into_iter().map(|column| head.argument(column))).join(",")
}

/// Chooses the value columns among those without a role.
pub(super) fn choose(free: &[usize], head: &Head, file: File) -> Result<Vec<usize>> {
    /// So many columns of numbers are nodes or readouts, whatever they are called.
    const MANY: usize = 16;
    let those = |among: &[usize], test: &dyn Fn(usize) -> bool| {
        among
            .iter()
            .copied()
            .filter(|&column| test(column))
            .collect::<Vec<_>>()
    };
    let packed = those(free, &|column| {
        head.radixes.is_empty()
            && head
                .sample()
                .iter()
                .take(3)
                .any(|row| number::is_packed(row.cell(column)))
    });
    if packed.len() == 1 {
        return Ok(packed);
    }
    let mut numeric = those(free, &|column| is_numeric(column, head));
    let cells = |column| head.sample().iter().map(move |row| row.cell(column));
    // Beside nothing but flags, a column in hex holds the values.
    let is_flag = |&column: &usize| cells(column).all(|cell| matches!(cell, "0" | "1"));
    if !file.options.legacy_reading && numeric.iter().all(is_flag) && numeric.len() < MANY {
        let hex = those(free, &|column| is_bare_hex(cells(column)));
        if !hex.is_empty() && numeric.len() <= 1 + hex.len() {
            numeric = hex;
        }
    }
    if let (true, [first, .., last] | [first @ last]) = (head.names.is_empty(), &numeric[..]) {
        // Text between columns of values is a fault, which parsing will report.
        return Ok(those(free, &|column| (*first..=*last).contains(&column)));
    }
    let numeric = those(&numeric, &|column| {
        head.sample().iter().any(|row| !row.cell(column).is_empty())
    });
    let role = |column| names::role_of_stem(head.name(column), false);
    // A column that is called `count` holds the values even if they are damaged.
    let named = those(free, &|column| role(column) == Some(Role::Value));
    if numeric.len() == 1 && (named.is_empty() || named.contains(&numeric[0])) {
        return Ok(numeric);
    }

    let mut families: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for &column in free {
        if let Some(family) = names::family(head.name(column)) {
            families.entry(family).or_default().push(column);
        }
    }
    let mut families: Vec<_> = families
        .into_values()
        .filter(|family| family.len() > 1)
        .collect();
    let parts = those(free, &|column| {
        matches!(role(column), Some(Role::Real | Role::Imaginary))
    });
    let has = |wanted| parts.iter().any(|&column| role(column) == Some(wanted));
    let is_label = |column| {
        // Under `screens`, labels that repeat are asked about next.
        let repeats = || even_repeats(&[column], head).is_some_and(|labels| labels > 1);
        head.counts_rows(column)
            || (file.options.screens()
                && file.goal != Goal::Trace
                && head.rows.len() >= 2 * MANY
                && numeric.len() < MANY
                && repeats())
    };
    match &families[..] {
        _ if has(Role::Real)
            && has(Role::Imaginary)
            && (numeric.len() < MANY || 2 * parts.len() > numeric.len()) =>
        {
            Ok(parts)
        }
        [family]
            if named
                .iter()
                .all(|column| family.binary_search(column).is_ok())
                || family.len() >= MANY =>
        {
            Ok(families.remove(0))
        }
        [] if numeric.len() >= MANY => Ok(numeric),
        [] if named.len() == 1 => Ok(named),
        _ if numeric.is_empty() => Err(Error::ambiguous(
            file,
            "no column is left for the values",
            format!(
                "name it with {VALUE_COLUMNS}, or pick values from a log with {pattern}",
                pattern = file.pattern()
            ),
        )),
        _ => match those(&numeric, &|column| !is_label(column))[..] {
            [only] if named.iter().all(|&column| column == only) => Ok(vec![only]),
            _ => Err(Error::ambiguous(
                file,
                format!(
                    "the values could be in {}",
                    listed(numeric.iter().map(|&column| head.name(column)))
                ),
                format!(
                    "name their columns, such as {}",
                    VALUE_COLUMNS.with(match (&named[..], &numeric[..]) {
                        (_, [first, .., last]) if numeric.len() >= MANY =>
                            format!("{}-{}", first + 1, last + 1),
                        ([column, ..], _) | (_, [.., column]) => siblings(*column, &numeric, head),
                        ([], []) => "1".into(),
                    })
                ),
            )),
        },
    }
}
