//! Finds values that are arranged otherwise than they are read, by the pattern of a device's nodes:
//! it returns in each readout of that device, and in no readout of another.

use super::lanes::{JUDGED, difference, interquartile, lane, quantile};
use crate::{
    array::Array,
    orientation::{CLOSER, FEWEST_NODES},
    values::Values,
};

/// Whether two readouts differ as two devices do, where those of one device differ by `noise`.
pub(super) fn are_two_devices(one: &[f64], other: &[f64], noise: f64) -> bool {
    let spread = |readout: &[f64]| interquartile(&mut Values::from(readout.to_vec()));
    let (first, second, apart) = (spread(one), spread(other), difference(one, other));
    // A change of gain alone moves the nodes apart by no more than it changes their spread, and
    // leaves them on their sides of the median.
    let least = (first - second).abs() + 0.5 * first.max(second);
    one.len() == other.len()
        && noise > 0.0
        && apart > 6.0 * noise
        && (apart > least || are_crossed(one, other))
}

/// Whether a third of the nodes lie on the other side of the median in the `other` readout. By chance
/// it is half of them.
fn are_crossed(one: &[f64], other: &[f64]) -> bool {
    let [low, high] =
        [one, other].map(|readout| quantile(&mut Values::from(readout.to_vec()), 0.5));
    let crossed = one
        .iter()
        .zip(other)
        .filter(|&(&a, &b)| (a > low) != (b > high));
    3 * crossed.count() > one.len()
}

/// Whether none of the first rows of a table is like the next, as if each were another device.
pub(crate) fn has_no_repeats(table: &Array) -> bool {
    let ((rows, nodes), turned) = (table.size(), table.clone().transposed());
    let row = |at| lane(&turned, at, JUDGED);
    rows > 1
        && nodes >= 2 * FEWEST_NODES
        && !table.is_bits()
        && (1..rows.min(4)).all(|at| are_crossed(&row(at - 1), &row(at)))
}

/// The first of a table's columns, its readouts, from which on the pattern of the nodes is another.
pub(super) fn jump(table: &Array) -> Option<usize> {
    let (nodes, readouts) = table.size();
    if nodes < FEWEST_NODES || readouts < 4 {
        return None;
    }
    let readout = |at| lane(table, at, JUDGED);
    let apart = |one, other| difference(&readout(one), &readout(other));
    let last = readouts - 1;
    let noise = apart(0, 1).max(apart(last - 1, last));
    let is_other = |one, other| are_two_devices(&readout(one), &readout(other), noise);
    // Gaps would shift the nodes of one readout against those of another.
    let is_whole = |at| readout(at).len() == nodes.min(JUDGED);
    if !is_other(0, last) || !(0..readouts).all(is_whole) {
        return None;
    }
    (2..last).find(|&at| is_other(at - 1, at) && is_other(0, at) && is_other(0, at + 1))
}

/// Whether two tables with a readout a row are of two devices.
pub(crate) fn are_unrelated(one: &Array, other: &Array) -> bool {
    let readout = |table: &Array, at| lane(&table.clone().transposed(), at, JUDGED);
    let (readouts, nodes) = one.size();
    readouts > 1 && nodes >= FEWEST_NODES && {
        let noise = difference(&readout(one, 0), &readout(one, 1));
        are_two_devices(&readout(one, 0), &readout(other, 0), noise)
    }
}

/// Which of the `labels` of a long table names the device: the one under which a node's value
/// changes about as much as from node to node, while another leaves it alone.
pub(crate) fn device_label(nodes: &[f64], labels: &[&[f64]], values: &[f64]) -> Option<usize> {
    let rows = labels
        .iter()
        .map(|label| label.len())
        .fold(nodes.len().min(values.len()), usize::min);
    let change = |changed: usize| {
        let (mut seen, mut steps) = (std::collections::HashMap::new(), Values::default());
        for row in 0..rows {
            let others = labels.iter().enumerate().filter(|&(at, _)| at != changed);
            let key: Vec<_> = others
                .map(|(_, label)| label[row])
                .chain([nodes[row]])
                .map(f64::to_bits)
                .collect();
            if let Some(earlier) = seen.insert(key, row) {
                steps.push(values[row] - values[earlier]);
            }
        }
        (steps.len() >= FEWEST_NODES).then(|| interquartile(&mut steps))
    };
    let spread = interquartile(&mut Values::from(values.to_vec()));
    let changes = (0..labels.len()).filter_map(|at| Some((change(at)?, at)));
    let (largest, at) = changes.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (largest > spread).then_some(at)
}

/// The names of the three axes of `array`, if they are plainly not device, readout and node.
pub(super) fn axes(array: &Array) -> Option<[&'static str; 3]> {
    let shape = array.shape();
    // The spread of the changes along an axis, which a drift of all nodes does not enter.
    let change = |axis: usize| {
        let order = [axis, (axis + 1) % 3, (axis + 2) % 3].map(Some);
        let turned = array.clone().with_axes(&order);
        let [first, second] = [0, 1].map(|at| turned.slice(at));
        let ((rows, columns), mut steps) = (first.size(), Values::default());
        let places = (0..rows * columns).step_by((rows * columns).div_ceil(JUDGED));
        let all = places
            .map(|at| second.at(at / columns, at % columns) - first.at(at / columns, at % columns));
        all.filter(|step| step.is_finite())
            .for_each(|step| steps.push(step));
        interquartile(&mut steps)
    };
    let changes = [0, 1, 2].map(|axis| (shape[axis] > 1).then(|| change(axis)));
    let is_quieter = |&axis: &usize| {
        // Of one device, two nodes differ by a constant, which this measure does not see.
        let is_fit = shape[2 - axis] > 1;
        matches!((changes[axis], changes[1]), (Some(own), Some(usual)) if is_fit && own > 0.0 && CLOSER * own < usual)
    };
    let longest = (0..3).max_by_key(|&axis| shape[axis])?;
    let readout = match [2, 0].into_iter().find(is_quieter) {
        Some(axis) => axis,
        None if shape[2] >= FEWEST_NODES => return None,
        None if longest == 1 => 2,
        None => 1,
    };
    let node = (0..3)
        .filter(|&axis| axis != readout)
        .max_by_key(|&axis| shape[axis])?;
    let mut names = ["device"; 3];
    (names[readout], names[node]) = ("readout", "node");
    (shape[node] >= FEWEST_NODES).then_some(names)
}
