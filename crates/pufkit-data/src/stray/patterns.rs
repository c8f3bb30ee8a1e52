//! Finds values that are arranged otherwise than they are read, by the pattern of a device's nodes:
//! it returns in each readout of that device, and in no readout of another.

use super::lanes::JUDGED;
use crate::{
    array::Array,
    orientation::{CLOSER, FEWEST_NODES},
    statistics::{finite, interquartile},
    values::Values,
};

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
        let (rows, columns) = first.size();
        let places = (0..rows * columns).step_by((rows * columns).div_ceil(JUDGED));
        let all = places
            .map(|at| second.at(at / columns, at % columns) - first.at(at / columns, at % columns));
        interquartile(&mut finite(all))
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
