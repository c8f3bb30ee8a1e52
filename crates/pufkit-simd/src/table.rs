//! Tabulated LLRs, interpolated linearly between evenly spaced values of the noisy node.
//!
//! The table knows no formula. For each *channel* (whatever the receiver knows beside the node,
//! such as its subregion) and each knot it holds one row of 2^levels LLRs, in which entry
//! `2^level + lower` is the LLR of label bit `level` given that the bits below it are `lower`.

use fearless_simd::{f32x16, i16x8, i16x32, i32x4, i32x16, prelude::*, u32x4, u32x16};

use crate::aligned::Aligned;
use crate::backend::dispatch;
use crate::lookup::{gather, padded, round_within};
use crate::sc::Lanes;
use crate::{Backend, Llr, Tag};

/// A place has 8 bits for the fraction of a step, and 23 for the row.
const MAX_ROWS: usize = 1 << 23;
/// Rounding by addition holds below 2²³ fractions.
const MAX_KNOTS: usize = 1 << 15;
/// Nodes looked up in one go: their indices stay in the first-level cache.
const CHUNK: usize = 256;

/// Where a noisy node lies in a table.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Place(u32);

impl Place {
    #[inline(always)]
    fn load<S: Simd>(simd: S, places: &[Self; 16]) -> u32x16<S> {
        u32x16::from_fn(
            simd,
            #[inline(always)]
            |lane| places[lane].0,
        )
    }

    /// The weights of the knots below and above, which add up to 256, as two `i16`.
    #[inline(always)]
    fn weights(self) -> u32 {
        let fraction = self.0 & 255;
        fraction << 16 | (256 - fraction)
    }

    #[inline(always)]
    fn entry(self, levels: u32, column: u32) -> u32 {
        (self.0 >> 8 << levels).wrapping_add(column)
    }
}

/// The knots of a table: `start + step * i` for `i` below `knots`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    /// The first knot.
    pub start: f32,
    /// The distance between knots.
    pub step: f32,
    /// The number of knots, from 2 to [`Grid::MAX_KNOTS`].
    pub knots: usize,
}

impl Grid {
    /// The most knots that a grid may have.
    pub const MAX_KNOTS: usize = MAX_KNOTS;
}

/// The LLRs of every level, for every channel and all lower label bits.
pub struct LlrTable {
    backend: Backend,
    levels: u32,
    grid: Grid,
    /// The LLRs at a knot and at the next one, so that one load fetches both.
    pairs: Aligned<u32>,
}

impl LlrTable {
    /// A table of `rows`, stored channel by channel and within a channel knot by knot.
    ///
    /// # Panics
    /// `levels` is not from 1 to 8, the rows do not fill whole channels, or there are over 2²³.
    pub fn new(backend: Backend, levels: u32, grid: Grid, rows: &[i16]) -> Self {
        assert!((1..=8).contains(&levels) && (2..=MAX_KNOTS).contains(&grid.knots));
        let width = 1 << levels;
        assert!(rows.len().is_multiple_of(grid.knots * width) && rows.len() / width <= MAX_ROWS);
        // The list decoder reads up to 32 entries at a time, whatever the level.
        let mut pairs = Aligned::new(rows.len() + 32);
        for ((pair, &here), &next) in pairs.iter_mut().zip(rows).zip(&rows[width..]) {
            *pair = u32::from(next as u16) << 16 | u32::from(here as u16);
        }
        Self {
            backend,
            levels,
            grid,
            pairs,
        }
    }

    /// Finds the place of each noisy node. Those off the grid get the place of its nearest end,
    /// and their indices are left in `outside`, for the caller to compute their LLRs directly.
    ///
    /// # Panics
    /// The slices differ in length.
    pub fn locate(
        &self,
        noisy: &[f32],
        tags: &[Tag],
        places: &mut [Place],
        outside: &mut Vec<usize>,
    ) {
        assert!(noisy.len() == tags.len() && noisy.len() == places.len());
        outside.clear();
        let ((noisy, last_noisy), (tags, last_tags)) = (noisy.as_chunks(), tags.as_chunks());
        let (rows, last_places) = places.as_chunks_mut();
        self.locate_rows(noisy, tags, rows, outside, 0);
        if !last_places.is_empty() {
            let (noisy, tags) = ([padded(last_noisy)], [padded(last_tags)]);
            let (mut row, before) = ([[Place(0); 16]], 16 * rows.len());
            self.locate_rows(&noisy, &tags, &mut row, outside, before);
            last_places.copy_from_slice(&row[0][..last_places.len()]);
            outside.retain(|&index| index < before + last_places.len());
        }
    }

    fn locate_rows(
        &self,
        noisy: &[[f32; 16]],
        tags: &[[Tag; 16]],
        places: &mut [[Place; 16]],
        outside: &mut Vec<usize>,
        before: usize,
    ) {
        dispatch!(self.backend, simd => {
            let (start, scale) = (self.grid.start, 256.0 / self.grid.step);
            let span = (self.grid.knots as u32) << 8;
            let last = (span - 257) as f32;
            for (row, ((noisy, tags), places)) in noisy.iter().zip(tags).zip(places).enumerate() {
                let offset = (f32x16::load_array_ref(simd, noisy) - start) * scale;
                let place = (Tag::load(simd, tags) >> 8) * span + round_within(offset, last);
                *places = std::array::from_fn(#[inline(always)] |lane| Place(place[lane]));
                let mut off_grid = (offset.simd_lt(0.0) | offset.simd_gt(last)).to_bitmask();
                while off_grid != 0 {
                    outside.push(before + 16 * row + off_grid.trailing_zeros() as usize);
                    off_grid &= off_grid - 1;
                }
            }
        });
    }

    /// Writes the LLR of label bit `level` for each node, given the lower bits of its tag's label.
    ///
    /// # Panics
    /// The slices differ in length, or the table lacks the level or a channel.
    pub fn look_up(&self, level: u32, places: &[Place], tags: &[Tag], llrs: &mut [i16]) {
        assert!(level < self.levels && places.len() == tags.len() && places.len() == llrs.len());
        let ((places, last_places), (tags, last_tags)) = (places.as_chunks(), tags.as_chunks());
        let (llrs, last_llrs) = llrs.as_chunks_mut();
        self.look_up_chunks(level, places, tags, llrs);
        if !last_llrs.is_empty() {
            let mut chunk = [[0; CHUNK]];
            self.look_up_chunks(
                level,
                &[padded(last_places)],
                &[padded(last_tags)],
                &mut chunk,
            );
            last_llrs.copy_from_slice(&chunk[0][..last_llrs.len()]);
        }
    }

    fn look_up_chunks(
        &self,
        level: u32,
        places: &[[Place; CHUNK]],
        tags: &[[Tag; CHUNK]],
        llrs: &mut [[i16; CHUNK]],
    ) {
        dispatch!(self.backend, simd => {
            let (levels, first, pairs) = (self.levels, 1 << level, &self.pairs[..]);
            let (mut entries, mut found) = ([[0; 16]; CHUNK / 16], [[0; 16]; CHUNK / 16]);
            for ((places, tags), llrs) in places.iter().zip(tags).zip(llrs) {
                let places = places.as_chunks().0;
                for ((entries, places), tags) in entries.iter_mut().zip(places).zip(tags.as_chunks().0) {
                    let column = Tag::load(simd, tags) & (first - 1) | first;
                    *entries = *((Place::load(simd, places) >> 8 << levels) + column);
                }
                gather(pairs, entries.as_flattened(), found.as_flattened_mut());
                for (i, llrs) in llrs.chunks_exact_mut(32).enumerate() {
                    let low = interpolate(simd, &found[2 * i], &places[2 * i]);
                    let high = interpolate(simd, &found[2 * i + 1], &places[2 * i + 1]);
                    low.saturating_narrow(high).store_slice(llrs);
                }
            }
        });
    }

    /// Turns a batch of LLRs of label bit `level` into LLRs of the sliced `codewords`, as helper
    /// data of the conversion scheme does: it flips the sign where label and codeword differ.
    ///
    /// # Panics
    /// `tags` and `llrs` do not have 32 lanes for each position of the codewords.
    pub fn convert(&self, level: u32, tags: &[Tag], codewords: &[u64], llrs: &mut [i16]) {
        const LANES: usize = <i16 as Llr>::LANES;
        assert!(tags.len() == llrs.len() && llrs.len() == LANES * codewords.len());
        let rows = tags
            .as_chunks::<LANES>()
            .0
            .iter()
            .zip(codewords)
            .zip(llrs.chunks_exact_mut(LANES));
        dispatch!(self.backend, simd => {
            for ((tags, &codeword), llrs) in rows {
                let mut helper = codeword;
                for (half, tags) in tags.as_chunks::<16>().0.iter().enumerate() {

                    helper ^= (Tag::load(simd, tags) & (1 << level)).simd_ne(0).to_bitmask() << (16 * half);
                }
                let llr = i16x32::from_slice(simd, llrs);
                fearless_simd::mask16x32::from_bitmask(simd, helper).select(llr.negated(), llr).store_slice(llrs);
            }
        });
    }

    /// Writes the LLRs of codeword bit `level` for each path of a list, as
    /// [`ListDecoder::paths_mut`](crate::ListDecoder::paths_mut) lays them out. The label of
    /// a path at a node is its bits `decided` there, exclusive-or the node's `helper` bits.
    ///
    /// # Panics
    /// The slices do not fit each other, or the table lacks the level or a channel.
    pub fn look_up_paths(
        &self,
        level: u32,
        places: &[Place],
        helper: &[u8],
        decided: &[i16],
        llrs: &mut [i16],
    ) {
        let lanes = llrs.len() / places.len();
        assert!(level < self.levels && helper.len() == places.len() && decided.len() == llrs.len());
        assert!(lanes.is_multiple_of(8) && lanes * places.len() == llrs.len());
        let paths = (decided.as_chunks().0, llrs.as_chunks_mut().0);
        match (level, lanes) {
            (..=3, 8) => self.shuffle_paths::<1>(level, places, helper, paths),
            (..=3, 32) => self.shuffle_paths::<4>(level, places, helper, paths),
            (..=3, _) if lanes.is_multiple_of(128) => {
                self.shuffle_paths::<16>(level, places, helper, paths)
            }
            (4 | 5, _) if lanes.is_multiple_of(32) => {
                self.shuffle_many(level, places, helper, decided, llrs)
            }
            _ => self.index_paths(level, places, helper, decided, llrs),
        }
    }

    /// With at most three lower bits, one vector holds the LLR for each of their values, and a
    /// shuffle deals those out to eight paths.
    fn shuffle_paths<const GROUPS: usize>(
        &self,
        level: u32,
        places: &[Place],
        helper: &[u8],
        (decided, llrs): (&[[i16; 8]], &mut [[i16; 8]]),
    ) {
        dispatch!(self.backend, simd => {
            let (levels, first, pairs) = (self.levels, 1 << level, &self.pairs[..]);
            let (mask, own_bit) = (i16x8::splat(simd, first as i16 - 1), i16x8::splat(simd, first as i16));
            // A long list has several blocks of lanes at each node.
            let blocks = if GROUPS < 16 { 1 } else { llrs.len() / places.len() / GROUPS };
            let (decided, llrs) = (decided.as_chunks::<GROUPS>().0, llrs.as_chunks_mut::<GROUPS>().0);
            let rows = decided.chunks_exact(blocks).zip(llrs.chunks_exact_mut(blocks));
            for ((place, &helper), (decided, llrs)) in places.iter().zip(helper).zip(rows) {
                let row = &pairs[place.entry(levels, first) as usize..][..8];
                let weights: i16x8<_> = u32x4::splat(simd, place.weights()).bitcast();
                let llr = interpolate_four(&row[..4], weights).saturating_narrow(interpolate_four(&row[4..], weights));
                let helper = i16x8::splat(simd, helper.into());
                let choices = (helper & own_bit).simd_eq(own_bit).select(llr.negated(), llr);
                for (decided, llrs) in decided.as_flattened().iter().zip(llrs.as_flattened_mut()) {
                    let lower = (i16x8::load_array_ref(simd, decided) ^ helper) & mask;
                    *llrs = *choices.swizzle_dyn((lower * 0x0202 + 0x0100).to_bytes());
                }
            }
        });
    }

    /// The same with at most five lower bits, and 32 paths at a time.
    fn shuffle_many(
        &self,
        level: u32,
        places: &[Place],
        helper: &[u8],
        decided: &[i16],
        llrs: &mut [i16],
    ) {
        let (lanes, first) = (llrs.len() / places.len(), 1 << level);
        let rows = decided
            .chunks_exact(lanes)
            .zip(llrs.chunks_exact_mut(lanes));
        dispatch!(self.backend, simd => {
            for ((&place, &helper), (decided, llrs)) in places.iter().zip(helper).zip(rows) {
                let row = self.pairs[place.entry(self.levels, first) as usize..][..32].as_chunks().0;
                let low = interpolate(simd, &row[0], &[place; 16]);
                let llr = low.saturating_narrow(interpolate(simd, &row[1], &[place; 16]));
                let choices = if helper >> level & 1 == 1 { llr.negated() } else { llr };
                for (decided, llrs) in decided.as_chunks().0.iter().zip(llrs.as_chunks_mut().0) {
                    let lower = (i16x32::load_array_ref(simd, decided) ^ i16::from(helper)) & (first as i16 - 1);
                    *llrs = *choices.swizzle_dyn((lower * 0x0202 + 0x0100).to_bytes());
                }
            }
        });
    }

    /// Paths mostly agree on their lower bits this far up, so a node's first LLR often serves all.
    fn index_paths(
        &self,
        level: u32,
        places: &[Place],
        helper: &[u8],
        decided: &[i16],
        llrs: &mut [i16],
    ) {
        let (lanes, first) = (llrs.len() / places.len(), 1 << level);
        let rows = decided
            .chunks_exact(lanes)
            .zip(llrs.chunks_exact_mut(lanes));
        for ((place, &helper), (decided, llrs)) in places.iter().zip(helper).zip(rows) {
            let row = &self.pairs[place.entry(self.levels, first) as usize..][..first as usize];
            let (fraction, sign) = (
                (place.0 & 255) as i32,
                1 - 2 * i16::from(helper >> level & 1),
            );
            let llr = |decided: i16| {
                let pair = row[usize::from(decided as u8 ^ helper) & (row.len() - 1)];
                let sum =
                    i32::from(pair as i16) * (256 - fraction) + (pair as i32 >> 16) * fraction;
                (((sum + 128) >> 8) as i16).saturating_mul(sign)
            };
            let (usual, usual_llr) = (decided[0], llr(decided[0]));
            for (decided, llrs) in decided
                .as_chunks::<8>()
                .0
                .iter()
                .zip(llrs.as_chunks_mut().0)
            {
                *llrs = if *decided == [usual; 8] {
                    [usual_llr; 8]
                } else {
                    decided.map(llr)
                };
            }
        }
    }
}

#[inline(always)]
fn interpolate<S: Simd>(simd: S, pairs: &[u32; 16], places: &[Place; 16]) -> i32x16<S> {
    let pairs: i16x32<S> = u32x16::load_array_ref(simd, pairs).bitcast();
    let fraction = Place::load(simd, places) & 255;
    let weights: i16x32<S> = ((fraction << 16) - fraction + 256).bitcast();
    (pairs.pairwise_dot_product(weights) + 128) >> 8
}

#[inline(always)]
fn interpolate_four<S: Simd>(pairs: &[u32], weights: i16x8<S>) -> i32x4<S> {
    let pairs: i16x8<S> = u32x4::from_slice(weights.simd, pairs).bitcast();
    (pairs.pairwise_dot_product(weights) + 128) >> 8
}
