//! The conversion scheme with its level offset: `h[m][i] = q[m][i + m·o] ⊕ c[m][i]`.
//!
//! The offset makes the bits of one code symbol meet bits of different nodes. That hides shaped
//! labels symbol by symbol, but not as a whole: see [`leakage`](crate::scheme::leakage).

use super::{Alignment, Order};
use crate::scheme::{Labels, Slot};

/// The helper data for nodes in these `cells` and this code `matrix`.
pub(crate) fn hide(
    labels: Labels,
    subregions: usize,
    cells: impl Iterator<Item = usize>,
    matrix: &[u8],
    level_offset: usize,
) -> Alignment {
    let mut alignment = Alignment {
        subregions: vec![0; matrix.len()],
        offsets: vec![0; matrix.len()],
        order: Order::Shifted(level_offset),
    };
    for (node, cell) in cells.enumerate() {
        alignment.subregions[node] = (cell % subregions) as u8;
        alignment.offsets[node] = labels.label(cell / subregions);
    }
    for level in 0..labels.levels {
        for (position, column) in matrix.iter().enumerate() {
            let node = alignment.node(Slot { level, position });
            alignment.offsets[node] ^= column & 1 << level;
        }
    }
    alignment
}
