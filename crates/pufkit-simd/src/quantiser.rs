//! Finds the cell of a node with one table look-up in place of a search.
//!
//! The axis is cut into equal bins. Each stores the first limit in or beyond it and the tags on
//! either side of that limit, in one `u64`. A bin with several limits stores NaN, and its nodes
//! need a search after all.

use fearless_simd::{f32x16, prelude::*, u32x16, u64x8};

use crate::backend::dispatch;
use crate::lookup::{gather, padded, round_within};
use crate::{Backend, Tag};

const MAX_BINS: usize = 1 << 14;
const CHUNK: usize = 256;

/// Maps a node to the tag of its cell. A node on a limit belongs to the cell above.
#[derive(Debug, Clone)]
pub struct Quantiser {
    backend: Backend,
    limits: Vec<f32>,
    tags: Vec<Tag>,
    axis: Axis,
    bins: Vec<u64>,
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
    fn bin<S: Simd>(self, x: f32x16<S>) -> u32x16<S> {
        round_within((x - self.start) * self.scale, self.last)
    }
}

impl Quantiser {
    /// A quantiser with ascending `limits` and one tag for each of the cells that they make.
    /// It is fastest where the tags' channels are below 256.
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
        let bin_of =
            |&limit| dispatch!(backend, simd => axis.bin(f32x16::splat(simd, limit))[0] as usize);
        let limit_bins: Vec<_> = limits.iter().map(bin_of).collect();
        let cell_at = |bin| limit_bins.partition_point(|&limit_bin| limit_bin < bin);
        let bins = (0..count).map(|bin| {
            let cell = cell_at(bin);
            let (below, above) = (tags[cell].0, tags[limits.len().min(cell + 1)].0);
            let fits = cell_at(bin + 1) <= cell + 1 && below.max(above) <= 0xffff;
            let limit = if fits {
                limits.get(cell).copied().unwrap_or(f32::INFINITY)
            } else {
                f32::NAN
            };
            u64::from(above << 16 | below) << 32 | u64::from(limit.to_bits())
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
        let ((nodes, last_nodes), (tags, last_tags)) = (nodes.as_chunks(), tags.as_chunks_mut());
        self.quantise_chunks(nodes, tags);
        if !last_tags.is_empty() {
            let mut chunk = [[Tag::default(); CHUNK]];
            self.quantise_chunks(&[padded(last_nodes)], &mut chunk);
            last_tags.copy_from_slice(&chunk[0][..last_tags.len()]);
        }
    }

    fn quantise_chunks(&self, nodes: &[[f32; CHUNK]], tags: &mut [[Tag; CHUNK]]) {
        dispatch!(self.backend, simd => {
            let (axis, bins) = (self.axis, &self.bins[..]);
            let (mut indices, mut found) = ([[0; 16]; CHUNK / 16], [[0; 16]; CHUNK / 16]);
            for (nodes, tags) in nodes.iter().zip(tags) {
                let (nodes, tags) = (nodes.as_chunks::<16>().0, tags.as_chunks_mut::<16>().0);
                for (indices, nodes) in indices.iter_mut().zip(nodes) {
                    *indices = *axis.bin(f32x16::load_array_ref(simd, nodes));
                }
                gather(bins, indices.as_flattened(), found.as_flattened_mut());
                for ((found, nodes), tags) in found.iter().zip(nodes).zip(tags) {
                    let (low, high) = (u64x8::from_slice(simd, &found[..8]), u64x8::from_slice(simd, &found[8..]));
                    let (limit, pair): (f32x16<_>, _) = (low.narrow(high).bitcast(), (low >> 32).narrow(high >> 32));
                    let above = f32x16::load_array_ref(simd, nodes).simd_ge(limit);
                    let tag = above.select(pair >> 16, pair & 0xffff);
                    *tags = std::array::from_fn(#[inline(always)] |lane| Tag(tag[lane]));
                    if !limit.simd_eq(limit).all_true() {
                        self.search(nodes, tags);
                    }
                }
            }
        });
    }

    #[cold]
    fn search(&self, nodes: &[f32], tags: &mut [Tag]) {
        for (tag, &node) in tags.iter_mut().zip(nodes) {
            *tag = self.tags[self.limits.partition_point(|&limit| limit <= node)];
        }
    }
}
