//! `devices`, `readouts` and `conditions`.

use std::{collections::HashSet, ops::RangeInclusive};

use crate::{
    error::{Error, Result},
    label::{NaturalKey, identity, listed, runs},
    spelling::Opt::{self, *},
};

/// Parses `7`, `1-50` or `51-`.
pub(crate) fn range(item: &str) -> Option<RangeInclusive<usize>> {
    let (first, last) = item.split_once('-').unwrap_or((item, item));
    let last = if last.is_empty() {
        usize::MAX
    } else {
        last.trim().parse().ok()?
    };
    Some(first.trim().parse().ok()?..=last)
}

/// The positions, from 0 and in rising order, that `readouts` keeps of `count`.
pub(crate) fn readouts(text: &str, count: usize) -> Result<Vec<usize>> {
    let parse = |item: &str| {
        range(item.trim())
            .filter(|range| *range.start() > 0 && !range.is_empty())
            .ok_or_else(|| {
                Error::option(
                    READOUTS,
                    format!("'{item}' is not a position from 1 or a range such as 1-10"),
                )
            })
    };
    let ranges: Vec<_> = text.split(',').map(parse).collect::<Result<_>>()?;
    Ok((0..count)
        .filter(|at| ranges.iter().any(|range| range.contains(&(at + 1))))
        .collect())
}

/// The labels that `devices` keeps. Each item is a label, or a range of device numbers. One
/// after `!` is left out of the others, or of all.
pub(crate) fn devices(text: &str, labels: &[String]) -> Result<HashSet<String>> {
    let mut labels: Vec<_> = labels.iter().map(String::as_str).collect();
    labels.sort_by_cached_key(|label| NaturalKey::of(label));
    let numbers = numbers_of(&labels);
    let (mut kept, mut unwanted) = (HashSet::new(), HashSet::new());
    for item in text.split(',').map(str::trim) {
        let (item, among) = match item.strip_prefix('!') {
            Some(rest) if !labels.contains(&item) => (rest, &mut unwanted),
            _ => (item, &mut kept),
        };
        let wanted = identity(item);
        let mut matching =
            Vec::from_iter((0..labels.len()).filter(|&at| identity(labels[at]) == wanted));
        if let (true, Some(range)) = (matching.is_empty(), range(item)) {
            matching.extend((0..labels.len()).filter(|&at| range.contains(&numbers[at])));
        }
        if matching.is_empty() {
            return Err(unmatched(DEVICES, item, &labels));
        }
        among.extend(matching.into_iter().map(|at| labels[at].to_owned()));
    }
    if kept.is_empty() {
        kept.extend(labels.into_iter().map(str::to_owned));
    }
    Ok(&kept - &unwanted)
}

/// Each device's number: the one number that tells the labels apart, or else its position from 1.
fn numbers_of(labels: &[&str]) -> Vec<usize> {
    let numbers_in = |label: &&str| {
        runs(label)
            .filter_map(|(_, digits)| digits.parse().ok())
            .collect()
    };
    let numbers: Vec<Vec<usize>> = labels.iter().map(numbers_in).collect();
    let first = numbers.first().cloned().unwrap_or_default();
    let differs = |&at: &usize| {
        labels.len() == 1
            || numbers
                .iter()
                .any(|other| other.get(at) != Some(&first[at]))
    };
    let varying: Vec<_> = (0..first.len()).filter(differs).collect();
    match varying[..] {
        [at] if numbers.iter().all(|other| other.len() > at) => {
            numbers.iter().map(|other| other[at]).collect()
        }
        _ => (1..=labels.len()).collect(),
    }
}

/// The positions of the conditions that `conditions` keeps, in its order.
///
/// An item matches whole labels; failing that, words of labels; failing that, any part of them.
/// So `20C` does not take `-20C` along if both exist.
pub(crate) fn conditions(text: &str, labels: &[String]) -> Result<Vec<usize>> {
    let mut kept = Vec::new();
    for item in text.split(',').map(str::trim) {
        let wanted = identity(item);
        let tests: [&dyn Fn(&str) -> bool; 3] = [
            &|label| identity(label) == wanted,
            &|label| words(label).any(|word| identity(word) == wanted),
            &|label| label.to_lowercase().contains(&item.to_lowercase()),
        ];
        let mut matching =
            first_fitting(labels, &tests).ok_or_else(|| unmatched(CONDITIONS, item, labels))?;
        matching.retain(|at| !kept.contains(at));
        kept.extend(matching);
    }
    Ok(kept)
}

/// The positions of the conditions that one `name` fits.
pub(crate) fn conditions_named(name: &str, labels: &[String]) -> Vec<usize> {
    let number = name.trim().parse::<i32>().ok().map(f64::from);
    let rounds_to = |word: &str| {
        let measure = word.trim_end_matches(|mark: char| !mark.is_ascii_digit());
        measure
            .parse()
            .is_ok_and(|own: f64| Some(own.round()) == number)
    };
    let is_named = |label: &str| identity(label) == identity(name);
    first_fitting(labels, &[&is_named, &|label| words(label).any(rounds_to)])
        .or_else(|| {
            conditions(name, labels)
                .ok()
                .filter(|_| !name.trim().is_empty())
        })
        .unwrap_or_default()
}

fn words(label: &str) -> impl Iterator<Item = &str> {
    label.split(['_', '=', '/', ' '])
}

/// The positions of the labels that pass the first of the `tests` that any passes.
fn first_fitting(labels: &[String], tests: &[&dyn Fn(&str) -> bool]) -> Option<Vec<usize>> {
    let fitting = tests
        .iter()
        .map(|test| Vec::from_iter((0..labels.len()).filter(|&at| test(&labels[at]))));
    fitting.into_iter().find(|found| !found.is_empty())
}

fn unmatched(option: Opt, item: &str, labels: &[impl AsRef<str>]) -> Error {
    Error::option(
        option,
        format!("'{item}' matches none of {}", listed(labels)),
    )
}
