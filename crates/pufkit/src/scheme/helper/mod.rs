//! The paper's helper data schemes. To the decoder they look alike: each says which node stands
//! for an entry of the code matrix, and which of that node's label bits are inverted.

pub(crate) mod conversion;
pub(crate) mod permutation;

use pufkit_coding::bits::{BitReader, BitWriter};
use pufkit_coding::regions::Regions;
use pufkit_core::{Error, RandomSource};
use zeroize::Zeroizing;

use super::codec::{Codec, Word};
use super::{Helper, Slot};

/// The content of helper data.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Alignment {
    /// The subregion of each node.
    pub(crate) subregions: Vec<u8>,
    /// For each node, its label XOR the code matrix's bits that it stands for.
    pub(crate) offsets: Vec<u8>,
    pub(crate) order: Order,
}

/// Which node stands for which position.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Order {
    /// Each level is shifted by this many nodes against the one below.
    Shifted(usize),
    /// The node of each position, on all levels.
    Permuted(Vec<usize>),
}

impl Alignment {
    /// The helper data that ties the reference `values` to the code `matrix`.
    pub(crate) fn new(
        codec: &Codec,
        regions: &Regions<Vec<f32>>,
        values: &[f32],
        matrix: &[u8],
        random: &mut dyn RandomSource,
    ) -> Result<Self, Error> {
        match codec.helper {
            Helper::Conversion { level_offset } => {
                let cells = values.iter().map(|&value| regions.cell_of(value));
                Ok(conversion::hide(
                    codec.labels,
                    regions.subregions,
                    cells,
                    matrix,
                    level_offset,
                ))
            }
            Helper::Permutation { by_cell } => {
                permutation::hide(codec.labels, regions, values, matrix, by_cell, random)
            }
        }
    }

    /// The node that stands for `slot`.
    pub(crate) fn node(&self, slot: Slot) -> usize {
        match &self.order {
            Order::Shifted(offset) => slot.shifted(*offset, self.offsets.len()),
            Order::Permuted(nodes) => nodes[slot.position],
        }
    }

    /// The code matrix that goes with these `labels` of the nodes.
    pub(crate) fn matrix(&self, labels: &[u8], levels: usize) -> Word {
        let column = |position| {
            (0..levels).fold(0, |column, level| {
                let node = self.node(Slot { level, position });
                column | (labels[node] ^ self.offsets[node]) & 1 << level
            })
        };
        Zeroizing::new((0..labels.len()).map(column).collect())
    }

    /// The bits that [`Alignment::write`] takes for this scheme.
    pub(crate) fn stored_bits(codec: &Codec) -> usize {
        match codec.helper {
            Helper::Conversion { .. } => codec.nodes * codec.labels.levels,
            Helper::Permutation { .. } => permutation::stored_bits(codec.nodes),
        }
    }

    /// Writes all but the subregions, node by node.
    pub(crate) fn write(&self, codec: &Codec, out: &mut BitWriter<'_>) {
        match &self.order {
            Order::Shifted(_) => {
                for &offset in &self.offsets {
                    out.push(offset.into(), codec.labels.levels as u32);
                }
            }
            Order::Permuted(nodes) => {
                for &offset in &self.offsets {
                    out.push((offset != 0).into(), 1);
                }
                permutation::write(nodes, out);
            }
        }
    }

    /// Reads what [`Alignment::write`] wrote.
    pub(crate) fn read(
        codec: &Codec,
        subregions: Vec<u8>,
        stored: &mut BitReader<'_>,
    ) -> Result<Self, Error> {
        let mut take = |width: usize, factor: u8| {
            let offset = |_| stored.take(width as u32) as u8 * factor;
            (0..codec.nodes).map(offset).collect()
        };
        let (offsets, order) = match codec.helper {
            Helper::Conversion { level_offset } => {
                (take(codec.labels.levels, 1), Order::Shifted(level_offset))
            }
            Helper::Permutation { .. } => (
                take(1, codec.labels.mirror()),
                Order::Permuted(permutation::read(codec.nodes, stored)?),
            ),
        };
        Ok(Self {
            subregions,
            offsets,
            order,
        })
    }
}
