//! Tabulated LLRs, interpolated linearly between evenly spaced values of the noisy node.
//!
//! The table knows no formula. For each *channel* (whatever the receiver knows beside the node,
//! such as its subregion) and each knot it holds one row of 2^levels LLRs, in which entry
//! `2^level + lower` is the LLR of label bit `level` given that the bits below it are `lower`.

use fearless_simd::{i16x8, i16x32, i32x4, i32x16, prelude::*, u32x4, u32x16};

use crate::aligned::Aligned;
use crate::backend::dispatch;
use crate::sc::Lanes;
use crate::{Backend, Llr};

/// A place has 8 bits for the fraction of a step, and 23 for the row.
const MAX_ROWS: usize = 1 << 23;
/// Rounding by addition holds below 2²³ fractions.
const MAX_KNOTS: usize = 1 << 15;
/// Nodes looked up in one go: their indices stay in the first-level cache.
const CHUNK: usize = 256;

/// What enrolment makes of a node: its label, and the channel that its LLRs come from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Tag(pub(crate) u32);

impl Tag {
    /// The tag of a label and a channel.
    #[inline]
    pub fn new(label: u8, channel: u16) -> Self {
        Self(u32::from(channel) << 8 | u32::from(label))
    }

    /// The label.
    #[inline]
    pub fn label(self) -> u8 {
        self.0 as u8
    }

    /// The channel.
    #[inline]
    pub fn channel(self) -> u16 {
        (self.0 >> 8) as u16
    }
}

/// Where a noisy node lies in a table.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Place(u32);

impl Place {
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
        // The list decoder reads eight entries at a time, whatever the level.
        let mut pairs = Aligned::new(rows.len() + 8);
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
        let (start, scale) = (self.grid.start, 256.0 / self.grid.step);
        let span = (self.grid.knots as u32) << 8;
        let last = (span - 257) as f32;
        let off_grid = |offset: f32| (offset < 0.0) | (offset > last);
        outside.clear();
        let chunks = noisy
            .chunks(CHUNK)
            .zip(tags.chunks(CHUNK))
            .zip(places.chunks_mut(CHUNK));
        dispatch!(self.backend, _ => {
            for (chunk, ((noisy, tags), places)) in chunks.enumerate() {
                let mut any_outside = false;
                for ((place, &y), tag) in places.iter_mut().zip(noisy).zip(tags) {
                    let offset = (y - start) * scale;
                    any_outside |= off_grid(offset);
                    place.0 = (tag.0 >> 8).wrapping_mul(span).wrapping_add(round_within(offset, last));
                }
                if any_outside {
                    let found = (0..noisy.len()).filter(|&i| off_grid((noisy[i] - start) * scale));
                    outside.extend(found.map(|i| chunk * CHUNK + i));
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
        let (levels, first, pairs) = (self.levels, 1 << level, &self.pairs[..]);
        let chunks = places
            .chunks(CHUNK)
            .zip(tags.chunks(CHUNK))
            .zip(llrs.chunks_mut(CHUNK));
        dispatch!(self.backend, simd => {
            let (mut found, mut weights, mut out) = ([0; CHUNK], [0; CHUNK], [0; CHUNK]);
            for ((places, tags), llrs) in chunks {
                for (((entry, weight), place), tag) in found.iter_mut().zip(&mut weights).zip(places).zip(tags) {
                    *entry = place.entry(levels, first | tag.0 & (first - 1));
                    *weight = place.weights();
                }
                found[places.len()..].fill(0);
                for entry in &mut found {
                    *entry = pairs[*entry as usize];
                }
                for (i, out) in out.chunks_exact_mut(32).enumerate() {
                    let low = interpolate(simd, &found[32 * i..], &weights[32 * i..]);
                    let high = interpolate(simd, &found[32 * i + 16..], &weights[32 * i + 16..]);
                    low.saturating_narrow(high).store_slice(out);
                }
                llrs.copy_from_slice(&out[..llrs.len()]);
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
                    let tags = u32x16::from_fn(simd, #[inline(always)] |lane| tags[lane].0);
                    helper ^= (tags & (1 << level)).simd_ne(0).to_bitmask() << (16 * half);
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
        let (levels, first, pairs) = (self.levels, 1 << level, &self.pairs[..]);
        let nodes = places.iter().zip(helper).zip(
            decided
                .chunks_exact(lanes)
                .zip(llrs.chunks_exact_mut(lanes)),
        );
        dispatch!(self.backend, simd => {
            // The LLR under every value of the lower bits, from which each path picks its own.
            let mut choices = [0; 128];
            for ((place, &helper), (decided, llrs)) in nodes {
                let row = &pairs[place.entry(levels, first) as usize..][..first.max(8) as usize];
                let weights: i16x8<_> = u32x4::splat(simd, place.weights()).bitcast();
                let flip = i16x8::splat(simd, -i16::from(helper >> level & 1));
                for (row, choices) in row.chunks_exact(8).zip(choices.chunks_exact_mut(8)) {
                    let llr = interpolate_four(&row[..4], weights).saturating_narrow(interpolate_four(&row[4..], weights));
                    (llr ^ flip).saturating_sub(flip).store_slice(choices);
                }
                let (helper, mask) = (i16::from(helper), first as i16 - 1);
                if first <= 8 {
                    let choices = i16x8::from_slice(simd, &choices[..8]);
                    for (decided, llrs) in decided.chunks_exact(8).zip(llrs.chunks_exact_mut(8)) {
                        let lower = (i16x8::from_slice(simd, decided) ^ helper) & mask;
                        choices.swizzle_dyn((lower * 0x0202 + 0x0100).to_bytes()).store_slice(llrs);
                    }
                } else {
                    for (decided, llr) in decided.iter().zip(llrs) {
                        *llr = choices[((decided ^ helper) & mask) as usize % 128];
                    }
                }
            }
        });
    }
}

#[inline(always)]
fn interpolate<S: Simd>(simd: S, pairs: &[u32], weights: &[u32]) -> i32x16<S> {
    let pairs: i16x32<S> = u32x16::from_slice(simd, &pairs[..16]).bitcast();
    let weights: i16x32<S> = u32x16::from_slice(simd, &weights[..16]).bitcast();
    (pairs.pairwise_dot_product(weights) + 128) >> 8
}

#[inline(always)]
fn interpolate_four<S: Simd>(pairs: &[u32], weights: i16x8<S>) -> i32x4<S> {
    let pairs: i16x8<S> = u32x4::from_slice(weights.simd, pairs).bitcast();
    (pairs.pairwise_dot_product(weights) + 128) >> 8
}

/// Rounds `x` to a whole number from 0 to `last`, which is below 2²³. Adding 2²³ leaves that number
/// in the mantissa; unlike a saturating cast, it vectorises.
#[inline(always)]
pub(crate) fn round_within(x: f32, last: f32) -> u32 {
    let x = if x > 0.0 { x } else { 0.0 };
    let x = if x < last { x } else { last };
    (x + 8_388_608.0).to_bits() & 0x7f_ffff
}
