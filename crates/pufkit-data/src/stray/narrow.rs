//! Tables of a few columns and many rows: readouts side by side, or a long table without a header.

use super::{
    lanes::{counts, is_monotone, is_total, lane},
    patterns,
};
use crate::{
    array::Array,
    block::Stray,
    context::{File, Goal},
    orientation::FEWEST_NODES,
    spelling::Opt::*,
    statistics::quantile,
    values::Values,
};

/// The rows by which a column is judged.
const JUDGED: usize = 1 << 16;

/// The first column that is unlike the others. `positions` are the columns' places in the file.
pub(super) fn odd_column(table: &Array, positions: &[usize], file: File) -> Option<Stray> {
    let lanes: Vec<_> = (0..positions.len())
        .map(|column| lane(table, column, JUDGED))
        .collect();
    // A subcarrier may be dead or weak, so in a trace only a counting column is odd.
    let trace = file.goal == Goal::Trace;
    let is_label = |lane: &Values| counts(lane) || (!trace && repeats(lane));
    let (mut labels, mut others): (Vec<_>, Vec<_>) =
        (0..lanes.len()).partition(|&column| is_label(&lanes[column]));
    // If all columns count, only their sizes can tell them apart.
    if others.is_empty() {
        std::mem::swap(&mut labels, &mut others);
    }
    let size = |&column: &usize| {
        quantile(
            &mut Values::from_iter(lanes[column].iter().map(|value| value.abs())),
            0.75,
        )
    };
    let sizes: Vec<_> = others.iter().map(size).collect();
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    let weak = others
        .iter()
        .zip(&sizes)
        .find(|&(_, size)| !trace && 8.0 * size < largest);

    // Columns of unlike size are several quantities, of which the largest are the likeliest values.
    let sized = others.iter().zip(&sizes);
    let mut values: Vec<_> = sized
        .filter(|&(_, size)| trace || 8.0 * size >= largest)
        .map(|(&column, _)| column)
        .collect();
    let span = *values.first()?..*values.last()? + 1;
    let total = values.pop_if(|_| !trace && is_total(table, span));
    let odd = labels
        .first()
        .or(weak.map(|(column, _)| column))
        .copied()
        .or(total)?;
    let first = positions[values[0]] + 1;
    let node = (0..lanes.len())
        .filter(|column| !values.contains(column) && !trace)
        .filter_map(|column| Some((repeated_labels(&lanes[column])?, column)))
        .max()
        .map(|(_, column)| column);
    let mut ignored: Vec<_> = (0..lanes.len())
        .filter(|column| !values.contains(column) && Some(*column) != node)
        .collect();
    // A clock or a second quantity differs in every row, and would hide that the others repeat.
    let is_few = |&column: &usize| 4 * label_counts(&lanes[column]).len() <= lanes[column].len();
    let few: Vec<_> = ignored.iter().copied().filter(is_few).collect();
    let mut device = node.and_then(|node| {
        let labels: Vec<_> = few.iter().map(|&column| &lanes[column][..]).collect();
        Some(few[patterns::device_label(&lanes[node], &labels, &lanes[values[0]])?])
    });
    ignored.retain(|&column| Some(column) != device);
    // No key comes from so few nodes, so the two labels are more likely the coordinates of a node.
    let is_map = few.len() == 1
        && node.is_some_and(|node| label_counts(&lanes[node]).len() < 4 * FEWEST_NODES);
    let axis = device.take_if(|_| is_map);
    let ignored: Vec<_> = ignored.iter().map(|&column| positions[column]).collect();
    let mut options =
        Vec::from_iter(device.map(|device| DEVICE_COLUMN.with(positions[device] + 1)));
    let place = (0..lanes.len()).filter(|&column| [node, axis].contains(&Some(column)));
    let place = Vec::from_iter(place.map(|column| (positions[column] + 1).to_string()));
    options.extend(node.map(|_| NODE_COLUMN.with(place.join(","))));
    if values.len() == 1 && !trace {
        options.push(VALUE_COLUMNS.with(first));
    }
    if !ignored.is_empty() {
        options.push(file.options.ignoring(ignored));
    }
    let mut mend = format!("say what each column is, such as {}", options.join(" "));
    mend += &match trace {
        true => format!(
            ", or {} if that numbers the packets",
            SEQUENCE_COLUMN.with(positions[odd] + 1)
        ),
        false if device.is_some() => String::new(),
        false if node.is_none() => format!(", with {DEVICE_COLUMN} or {NODE_COLUMN} for labels"),
        false => format!(", with {DEVICE_COLUMN} for a device's label"),
    };
    let how = if Some(odd) == total {
        "is the mean or the sum of the others"
    } else if labels.is_empty() {
        "is of another size than the others"
    } else {
        "counts or repeats itself"
    };
    let (place, all) = (positions[odd] + 1, lanes.len());
    let cause = format!("column {place} {how}, so the {all} columns are not all values");
    Some(Stray::column(odd, cause, mend))
}

/// Whether a column is constant, or holds whole numbers in sorted or equally long blocks, or in a short cycle.
fn repeats(lane: &[f64]) -> bool {
    let has_period = |period: usize| {
        lane.iter()
            .zip(lane.iter().skip(period))
            .all(|(a, b)| a == b)
    };
    let is_whole = lane.iter().all(|value| value.fract() == 0.0);
    let runs = Vec::from_iter(lane.chunk_by(|a, b| a == b).map(<[f64]>::len));
    let in_blocks = matches!(&runs[..], [first, middle @ .., _] if *first >= 4 && !middle.is_empty() && middle.iter().all(|run| run == first));
    has_period(1) || (is_whole && (is_monotone(lane) || in_blocks || (2..=8).any(has_period)))
}

/// The number of labels, if a column holds at least 16 whole numbers that each occur equally often
/// and more than once. The last one may be cut short, as the column is.
fn repeated_labels(lane: &[f64]) -> Option<usize> {
    let repeats = label_counts(lane);
    let usual = *repeats.first()?;
    let cut = usize::from(lane.len() == JUDGED);
    let even = repeats[..repeats.len() - cut]
        .iter()
        .all(|count| count.abs_diff(usual) <= cut);
    (even && usual > 1 && repeats.len() >= 16 && lane.iter().all(|value| value.fract() == 0.0))
        .then_some(repeats.len())
}

/// How often each value occurs, from the lowest to the highest.
fn label_counts(lane: &[f64]) -> Vec<usize> {
    let mut sorted = Values::from(lane.to_vec());
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.chunk_by(|a, b| a == b).map(<[f64]>::len).collect()
}
