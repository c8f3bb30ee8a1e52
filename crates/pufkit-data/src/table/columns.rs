//! Columns as options name them, and `filters`.

use std::collections::BTreeMap;

use super::head::Head;
use crate::{
    context::File,
    error::{Error, Result},
    label::{identity, listed, normalised},
    selection,
    spelling::Opt::{self, *},
};

/// The columns that `text` names: names with any `*`, positions from 1 and ranges, with commas.
pub(super) fn resolve(option: Opt, text: &str, head: &Head, file: File) -> Result<Vec<usize>> {
    // A name may hold a comma itself.
    let whole = named(text, head);
    if !whole.is_empty() {
        return Ok(whole);
    }
    let (mut columns, mut taken) = (Vec::new(), vec![false; head.width]);
    for item in text.split(',').map(str::trim) {
        let mut found = named(item, head);
        if let (true, Some(range)) = (found.is_empty(), selection::range(item)) {
            let inside =
                *range.start() > 0 && (*range.end() <= head.width || *range.end() == usize::MAX);
            found.extend((0..head.width).filter(|column| inside && range.contains(&(column + 1))));
        }
        if found.is_empty() {
            let present = if head.names.is_empty() {
                format!("{} columns without names", head.width)
            } else {
                listed(&head.names)
            };
            return Err(Error::option(
                option,
                format!("{file} has no column '{item}', only {present}"),
            ));
        }
        columns.extend(
            found
                .into_iter()
                .filter(|&column| !std::mem::replace(&mut taken[column], true)),
        );
    }
    Ok(columns)
}

/// The columns of that name, or else of that name before a unit or a bus width.
fn named(wanted: &str, head: &Head) -> Vec<usize> {
    let plain = |name: &str| normalised(name.trim()).to_lowercase().replace('_', " ");
    let wanted = plain(wanted);
    let matching = |test: &dyn Fn(&str) -> bool| {
        (0..head.names.len())
            .filter(|&column| test(&plain(head.name(column))))
            .collect::<Vec<_>>()
    };
    if wanted.is_empty() || selection::range(&wanted).is_some() {
        return Vec::new();
    } else if let [start, middle @ .., end] = &wanted.split('*').collect::<Vec<_>>()[..] {
        return matching(&|name| {
            let after = |rest, part: &&str| Some(str::split_once(rest, *part)?.1);
            name.strip_prefix(start)
                .and_then(|rest| middle.iter().try_fold(rest, after))
                .is_some_and(|rest| rest.ends_with(end))
        });
    }
    let exact = matching(&|name| name == wanted);
    if exact.is_empty() {
        matching(&|name| name.split(['(', '[']).next().map(str::trim) == Some(&wanted))
    } else {
        exact
    }
}

/// The values that `filters` asks for, or rules out, in one column.
#[derive(Default)]
pub(super) struct Filter {
    wanted: Vec<String>,
    unwanted: Vec<String>,
}

impl Filter {
    /// The filter of each column that has one.
    pub(super) fn parse_all(head: &Head, file: File) -> Result<BTreeMap<usize, Self>> {
        let mut filters = BTreeMap::<_, Self>::new();
        for text in &file.options.filters {
            let bad = |cause| Error::option(FILTERS, format!("'{text}' {cause}"));
            let (name, value) = text
                .split_once('=')
                .ok_or_else(|| bad("is not COLUMN=VALUE or COLUMN!=VALUE"))?;
            let [column] = resolve(FILTERS, name.trim_end_matches('!'), head, file)?[..] else {
                return Err(bad("names more than one column"));
            };
            let filter = filters.entry(column).or_default();
            match name.ends_with('!') {
                true => filter.unwanted.push(identity(value)),
                false => filter.wanted.push(identity(value)),
            }
        }
        Ok(filters)
    }

    pub(super) fn keeps(&self, cell: &str) -> bool {
        let value = identity(cell);
        (self.wanted.is_empty() || self.wanted.contains(&value)) && !self.unwanted.contains(&value)
    }
}
