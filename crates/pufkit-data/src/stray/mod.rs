//! Finds rows and columns of numbers that cannot be measurements: headers, labels, clocks, means.
//!
//! Nothing is dropped on this evidence. The file is refused with the option that leaves the stray
//! out, and `all_values` keeps it.

mod lanes;
mod narrow;

use lanes::Kind;

use crate::{
    array::Array,
    block::{Block, Stray},
    context::{Context, File, Goal},
    error::Result,
    options::NodesIn,
    orientation::{self, FEWEST_NODES},
    selection,
};

/// Where a row stands in its file.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    /// The first line of a table without a header.
    Top(u64),
    Line(u64),
    InArray,
}

/// The parts of a table that are in doubt, and where they stand in the file.
pub(crate) struct Layout {
    /// The position of each value in a row, from 0.
    pub(crate) columns: Option<Vec<usize>>,
    pub(crate) first_row: Option<Place>,
    pub(crate) last_row: Option<Place>,
}

fn described(kind: Kind) -> &'static str {
    match kind {
        Kind::Counts => "counts, like an index or a clock",
        Kind::Small | Kind::Large => "is of another size than the rest",
        Kind::Unlike => "is not like the rest",
        Kind::Total => "is the mean or the sum of the rest",
    }
}

/// The strays of a 2-D array as it is written in the file.
pub(crate) fn find(table: &Array, layout: &Layout, file: File) -> Vec<Stray> {
    // A stated shape would not fit with a row or a column too many.
    if !file.options.screens() || file.options.shape.is_some() || table.is_bits() {
        return Vec::new();
    }
    // Bytes of memory have every size and may be constant, so only one that counts is odd.
    if file.options.sram {
        let positions = layout
            .columns
            .as_ref()
            .filter(|_| table.size().1 >= FEWEST_NODES);
        return Vec::from_iter(positions.and_then(|positions| in_columns(table, positions, file)));
    }
    let mut strays = Vec::new();
    if let Some(positions) = &layout.columns {
        strays.extend(in_columns(table, positions, file));
    }
    if layout.first_row.or(layout.last_row).is_some() && !table.is_complex() {
        strays.extend(in_rows(table, layout, file));
        let options = file.options;
        let arranged = options.readouts.is_some() || options.axes.is_some() || options.complex;
        if strays.is_empty() && !arranged && file.goal != Goal::Trace {
            strays.extend(second_device(table));
        }
    }
    strays
}

/// The places on the last axis of an array of several tables that are odd in each of the first
/// devices. What is odd in only some of them is a faulty node.
pub(crate) fn find_in_batch(array: &Array, file: File) -> Option<Stray> {
    const DEVICES: usize = 8;
    let options = file.options;
    if !options.screens()
        || options.shape.is_some()
        || options.axes.is_some()
        || file.goal == Goal::Trace
        || array.is_complex()
        || options.sram
        || array.is_bits()
    {
        return None;
    }
    let devices = (3..array.shape().len()).fold(array.clone(), |array, _| array.slice(0));
    let mut odd = lanes::odd_edges(&devices.slice(0));
    for device in 1..devices.size().0.min(DEVICES) {
        let also = lanes::odd_edges(&devices.slice(device));
        odd.retain(|(at, _)| also.iter().any(|(other, _)| other == at));
    }
    let &(at, kind) = odd.first()?;
    let option = options.ignoring(odd.iter().map(|&(at, _)| at));
    Some(Stray {
        among: NodesIn::Columns,
        at,
        cause: format!("place {} of the last axis {}", at + 1, described(kind)),
        mend: format!("give {option}, or name the axes with `axes`"),
    })
}

/// Readouts of one device that go on with those of another.
fn second_device(table: &Array) -> Option<Stray> {
    let (among, readouts) = match orientation::by_values(table)? {
        NodesIn::Columns => (NodesIn::Rows, table.clone().transposed()),
        NodesIn::Rows => (NodesIn::Columns, table.clone()),
    };
    let ((nodes, count), at) = (readouts.size(), lanes::jump(&readouts)?);
    let first = format!("`readouts = 1-{at}` for the first");
    Some(Stray {
        among,
        at,
        cause: format!("readouts {at} and {} differ as two devices do", at + 1),
        mend: match among == NodesIn::Rows && count % at == 0 {
            true => {
                format!("give `shape = '*x{at}x{nodes}'` for devices one after another, or {first}")
            }
            false => format!("save each device as a file, or give {first}"),
        },
    })
}

fn in_columns(table: &Array, positions: &[usize], file: File) -> Option<Stray> {
    let ((rows, columns), unit, trace) = (table.size(), table.unit(), file.goal == Goal::Trace);
    let stray = |at, cause, mend| Stray {
        among: NodesIn::Columns,
        at,
        cause,
        mend,
    };
    if positions.len() != columns * unit {
        return None;
    } else if (2..FEWEST_NODES).contains(&columns) && rows >= FEWEST_NODES && unit == 1 {
        let (at, cause, mend) = narrow::odd_column(table, positions, file)?;
        return Some(stray(at, cause, mend));
    }
    let mut odd = lanes::odd_edges(table);
    // The subcarriers at the edge of a band carry nothing.
    odd.retain(|&(_, kind)| !trace || matches!(kind, Kind::Counts | Kind::Large));
    odd.retain(|&(_, kind)| !file.options.sram || kind == Kind::Counts);
    let &(at, kind) = odd.first()?;
    let first = positions[at * unit] + 1;
    let all = odd
        .iter()
        .flat_map(|&(at, _)| &positions[at * unit..][..unit]);
    let role = match trace {
        true => format!("`sequence_column = {first}` if it numbers the packets"),
        false => format!("`device_column = {first}` if it names the device"),
    };
    let mend = format!("give {}, or {role}", file.options.ignoring(all.copied()));
    Some(stray(
        at,
        format!("column {first} {}", described(kind)),
        mend,
    ))
}

fn in_rows(table: &Array, layout: &Layout, file: File) -> Vec<Stray> {
    let last = table.size().0 - 1;
    let stray = |(at, kind)| {
        let place = match at {
            0 => layout.first_row?,
            _ if at == last && file.goal != Goal::Trace => layout.last_row?,
            _ => return None,
        };
        let others = if at == 0 {
            "2-".into()
        } else {
            format!("1-{last}")
        };
        let selected = match file.goal {
            Goal::Trace => "remove it".into(),
            _ => format!(
                "remove it, or give `nodes_in = columns` `readouts = {others}` if rows are readouts"
            ),
        };
        let (row, mend) = match place {
            Place::Top(line) => (
                format!("line {line}"),
                format!("give `skip_lines = {line}` if it is a header"),
            ),
            Place::Line(line) => (format!("line {line}"), selected),
            Place::InArray => (format!("row {}", at + 1), selected),
        };
        Some(Stray {
            among: NodesIn::Rows,
            at,
            cause: format!("{row} {}", described(kind)),
            mend,
        })
    };
    let odd = lanes::odd_edges(&table.clone().transposed());
    odd.into_iter().filter_map(stray).collect()
}

/// Refuses the first stray of a batch that nothing explains. Each table comes with the name of its
/// file and, if that is known, the direction of its nodes.
pub(crate) fn check(tables: &[(&str, &Block, Option<NodesIn>)], context: &Context) -> Result<()> {
    let count = |block: &Block, among| match among {
        NodesIn::Rows => block.array.size().0,
        NodesIn::Columns => block.array.size().1,
    };
    // The numbers of nodes of the tables whose nodes all look sound.
    let sound: std::collections::HashSet<_> = tables
        .iter()
        .filter_map(|&(_, block, direction)| Some((block, direction?)))
        .filter(|(block, direction)| block.strays.iter().all(|stray| stray.among != *direction))
        .map(|(block, direction)| count(block, direction))
        .collect();
    for &(file, block, direction) in tables {
        for stray in &block.strays {
            let lanes = count(block, stray.among);
            let explained = match (direction, context.goal, &context.options.readouts) {
                (None, ..) => false,
                // If the profile or another device has as many nodes, it is a faulty node.
                (Some(nodes_in), Goal::Readout { nodes }, _) if nodes_in == stray.among => {
                    lanes * block.array.unit() == nodes
                }
                (Some(nodes_in), ..) if nodes_in == stray.among => sound.contains(&lanes),
                (_, _, Some(kept)) => !selection::readouts(kept, lanes)?.contains(&stray.at),
                (_, _, None) => false,
            };
            if !explained {
                return Err(stray.error(file));
            }
        }
    }
    Ok(())
}
