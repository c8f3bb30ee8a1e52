//! The values of one device under one condition, while its rows arrive in any order.

use crate::{
    context::File,
    error::Result,
    label::{Labels, NaturalKey},
    values::Values,
};

/// Readouts that fill up node by node. NaN marks what has not arrived, since no value is NaN.
#[derive(Default)]
pub(super) struct Grid {
    pub(super) readout_labels: Labels,
    readouts: Vec<Values>,
    /// How often each node has occurred, where no column numbers the readouts.
    occurrences: Vec<u32>,
    /// The line and the node with which the last readout began.
    pub(super) last_start: (u64, usize),
}

/// The positions of `labels` in natural order.
pub(super) fn natural_order(labels: &[String]) -> Vec<usize> {
    let mut order: Vec<_> = (0..labels.len()).collect();
    order.sort_by_cached_key(|&at| NaturalKey::of(&labels[at]));
    order
}

impl Grid {
    pub(super) fn readouts(&self) -> usize {
        self.readouts.len()
    }

    /// The readout that this occurrence of a node belongs to.
    pub(super) fn next_readout(&mut self, node: usize) -> usize {
        if self.occurrences.len() <= node {
            self.occurrences.resize(node + 1, 0);
        }
        self.occurrences[node] += 1;
        self.occurrences[node] as usize - 1
    }

    /// The first node that a readout does not have yet, where no column names the nodes.
    pub(super) fn next_node(&self, readout: usize, unit: usize) -> usize {
        self.readouts
            .get(readout)
            .map_or(0, |values| values.len() / unit)
    }

    /// Stores a real or complex value, and returns false if the place is taken.
    pub(super) fn put(
        &mut self,
        readout: usize,
        node: usize,
        value: &[f64],
        line: u64,
        file: File,
    ) -> Result<bool> {
        while self.readouts.len() <= readout {
            // A readout's own bookkeeping counts, or a file of one-node readouts would evade the limit.
            file.store(8)?;
            self.last_start = (line, node);
            self.readouts.push(Values::default());
        }
        let (values, place) = (
            &mut self.readouts[readout],
            node * value.len()..(node + 1) * value.len(),
        );
        file.store(place.end.saturating_sub(values.len()))?;
        values.grow_to(place.end, f64::NAN);
        let free = values[place.start].is_nan();
        values[place].copy_from_slice(value);
        Ok(free)
    }

    /// All values with the nodes in `order`, or the readout's label and the node of the first gap.
    pub(super) fn into_values(
        self,
        order: &[usize],
        unit: usize,
    ) -> std::result::Result<Values, (String, usize)> {
        let labels = self.readout_labels.spellings();
        let readouts = if labels.is_empty() {
            (0..self.readouts.len()).collect()
        } else {
            natural_order(labels)
        };
        let mut values =
            Values::with_capacity(self.readouts.iter().map(|readout| readout.len()).sum());
        for readout in readouts {
            for &node in order {
                match self.readouts[readout].get(node * unit..(node + 1) * unit) {
                    Some(value) if !value[0].is_nan() => values.extend_from_slice(value),
                    _ => {
                        return Err((
                            labels
                                .get(readout)
                                .cloned()
                                .unwrap_or_else(|| (readout + 1).to_string()),
                            node,
                        ));
                    }
                }
            }
        }
        Ok(values)
    }
}
