//! Finds the cell of a node with one table look-up in place of a search.

use crate::backend::dispatch;
use crate::{Backend, Tag};

const MAX_BINS: usize = 1 << 14;

/// A stretch of the axis with the first limit in or beyond it, and the tags on either side of that.
#[derive(Debug, Clone, Copy)]
#[repr(align(16))]
struct Bin {
    limit: f32,
    tags: [Tag; 2],
    /// It holds several limits, and its nodes need a search after all.
    crowded: bool,
}

/// Maps a node to the tag of its cell. A node on a limit belongs to the cell above.
#[derive(Debug, Clone)]
pub struct Quantiser {
    backend: Backend,
    limits: Vec<f32>,
    tags: Vec<Tag>,
    axis: Axis,
    bins: Vec<Bin>,
}

#[derive(Debug, Clone, Copy)]
struct Axis {
    start: f32,
    scale: f32,
    last: f32,
}

impl Axis {
    /// Never decreases with `x`, whatever the rounding. That alone makes the look-up exact.
    #[inline(always)]
    fn bin(self, x: f32) -> u32 {
        crate::table::round_within((x - self.start) * self.scale, self.last)
    }
}

impl Quantiser {
    /// A quantiser with ascending `limits` and one tag for each of the cells that they make.
    ///
    /// # Panics
    /// There is no limit, or not one tag more than there are limits.
    pub fn new(backend: Backend, limits: &[f32], tags: &[Tag]) -> Self {
        assert!(!limits.is_empty() && tags.len() == limits.len() + 1);
        let span = (limits[limits.len() - 1] - limits[0]).max(f32::EPSILON);
        let narrowest = limits
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .fold(span, f32::min);
        let count = ((1.1 * span / narrowest) as usize).clamp(1, MAX_BINS - 2) + 2;
        let last = (count - 1) as f32;
        let axis = Axis {
            start: limits[0],
            scale: last / span,
            last,
        };
        let cell_at = |bin| limits.partition_point(|&limit| (axis.bin(limit) as usize) < bin);
        let bins = (0..count).map(|bin| {
            let cell = cell_at(bin);
            Bin {
                limit: limits.get(cell).copied().unwrap_or(f32::INFINITY),
                tags: [tags[cell], tags[limits.len().min(cell + 1)]],
                crowded: cell_at(bin + 1) > cell + 1,
            }
        });
        Self {
            backend,
            limits: limits.to_vec(),
            tags: tags.to_vec(),
            axis,
            bins: bins.collect(),
        }
    }

    /// Writes the tag of each node's cell.
    ///
    /// # Panics
    /// The slices differ in length.
    pub fn quantise(&self, nodes: &[f32], tags: &mut [Tag]) {
        assert_eq!(nodes.len(), tags.len());
        let (axis, bins) = (self.axis, &self.bins[..]);
        dispatch!(self.backend, _ => {
            for (tag, &node) in tags.iter_mut().zip(nodes) {
                tag.0 = axis.bin(node);
            }
        });
        for (tag, &node) in tags.iter_mut().zip(nodes) {
            let bin = &bins[tag.0 as usize];
            *tag = if bin.crowded {
                self.search(node)
            } else {
                bin.tags[usize::from(node >= bin.limit)]
            };
        }
    }

    #[cold]
    fn search(&self, node: f32) -> Tag {
        self.tags[self.limits.partition_point(|&limit| limit <= node)]
    }
}
