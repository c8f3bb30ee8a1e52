//! The values of one device under one condition, while its rows arrive in any order.

use std::collections::HashMap;

use crate::{context::File, error::Result, label::Labels, values::Values};

/// Readouts that fill up node by node.
///
/// No room is kept for a value that has not arrived, so memory grows with the file and not with
/// the product of its readouts and nodes.
#[derive(Default)]
pub(super) struct Grid {
    pub(super) readout_labels: Labels,
    /// Each readout's nodes from the first, as far as they arrived in order.
    readouts: Vec<Values>,
    /// The values that arrived ahead of their turn, and where each belongs.
    early_values: Values,
    early: Vec<Early>,
    /// How often each node has occurred, where no column numbers the readouts.
    occurrences: Vec<u32>,
    /// The same for the nodes beyond those that arrived in order.
    early_occurrences: HashMap<usize, u32>,
    /// The line and the node with which the last readout began.
    pub(super) last_start: (u64, usize),
}

/// The numbers fit because labels and values are bounded.
struct Early {
    readout: u32,
    node: u32,
    line: u64,
}

impl Grid {
    pub(super) fn readouts(&self) -> usize {
        self.readouts.len()
    }

    /// The readout that this occurrence of a node belongs to.
    pub(super) fn next_readout(&mut self, node: usize) -> usize {
        if node == self.occurrences.len() {
            self.occurrences
                .push(self.early_occurrences.remove(&node).unwrap_or(0));
        }
        let count = match self.occurrences.get_mut(node) {
            Some(count) => count,
            None => self.early_occurrences.entry(node).or_default(),
        };
        *count += 1;
        *count as usize - 1
    }

    /// The first node that a readout does not have yet, where no column names the nodes.
    pub(super) fn next_node(&self, readout: usize, unit: usize) -> usize {
        self.readouts
            .get(readout)
            .map_or(0, |values| values.len() / unit)
    }

    /// Stores a real or complex value, and returns false if the place is known to be taken.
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
        let due = self.next_node(readout, value.len());
        file.store(value.len())?;
        if node == due {
            self.readouts[readout].try_extend(value, file)?;
        } else if node > due {
            file.store(2)?;
            self.early_values.try_extend(value, file)?;
            self.early.push(Early {
                readout: readout as u32,
                node: node as u32,
                line,
            });
        }
        Ok(node >= due)
    }

    /// The readout and the node of every value, with the value.
    pub(super) fn entries(&self, unit: usize) -> impl Iterator<Item = (usize, usize, &[f64])> {
        let in_order = self
            .readouts
            .iter()
            .enumerate()
            .flat_map(move |(readout, values)| {
                let nodes = values.chunks_exact(unit).enumerate();
                nodes.map(move |(node, value)| (readout, node, value))
            });
        let early = self.early.iter().zip(self.early_values.chunks_exact(unit));
        in_order.chain(early.map(|(at, value)| (at.readout as usize, at.node as usize, value)))
    }

    /// The line of a value whose place another has too, which [`put`](Self::put) could not see.
    pub(super) fn doubled(&self, unit: usize) -> Option<u64> {
        let mut early: Vec<_> = self.early.iter().collect();
        early.sort_unstable_by_key(|at| (at.readout, at.node, at.line));
        let overtaken = early
            .iter()
            .filter(|at| (at.node as usize) < self.next_node(at.readout as usize, unit));
        let repeated = early
            .windows(2)
            .filter(|two| (two[0].readout, two[0].node) == (two[1].readout, two[1].node));
        let repeated = repeated.map(|two| two[1].line);
        overtaken.map(|at| at.line).chain(repeated).min()
    }
}
