//! A channel's LLRs, tabulated from the demapper that reproduction uses.
//!
//! Knots lie σ/4 apart, and LLRs are interpolated linearly. A cell's log-likelihood bends by at most
//! 1/σ², which costs 1/128 nat: the rounding of the decoder's own 16-bit LLRs. An LLR bends more
//! only at its peaks, midway between two cells of the other bit, and loses up to 1/64 of its size
//! there. Nodes beyond the grid go to the demapper itself.

use pufkit_coding::channel::{Channel, Seen};
use pufkit_coding::polar::Llr;
use pufkit_coding::source::Source;
use pufkit_simd::{Aligned, Backend, Grid, LlrTable, Place, Sampler, Tag};

use crate::numerics::parallel;
use crate::scheme::{Demapper, Labels};

/// Beyond this many entries the knots move apart, up to σ/2, to keep the start quick.
const QUICK_ENTRIES: usize = 1 << 20;
/// Beyond this many, 32 MB, the grid leaves out the rarer nodes.
const MAX_ENTRIES: usize = 1 << 23;
/// The deviations of a Gaussian node that the grid covers.
const REACH: f32 = 5.0;

/// The LLRs of a channel, for the tags of a [`Sampler`].
pub(crate) struct Tables {
    table: LlrTable,
    exact: Exact,
    /// The demapper moves a node beyond a piecewise source to its end, and so does the grid.
    covers_source: bool,
}

struct Exact {
    /// For each channel of the tags, a node with its noise and its subregion.
    examples: Vec<(usize, usize)>,
    demapper: Demapper,
}

impl Exact {
    fn llr(&self, channel: u16, value: f32, level: usize, label: u8) -> i16 {
        let (node, subregion) = self.examples[usize::from(channel)];
        let lower = label & ((1 << level) - 1);
        i16::from_nats(self.demapper.llr(
            Seen {
                node,
                value,
                subregion,
            },
            level,
            lower,
        ))
    }
}

/// Noisy nodes, found in the tables.
#[derive(Default)]
pub(crate) struct Located {
    places: Aligned<Place>,
    indices: Vec<usize>,
    /// The index, value and channel of each node that lies beyond the grid.
    outside: Vec<(usize, f32, u16)>,
}

impl Tables {
    pub(crate) fn new(
        backend: Backend,
        channel: &Channel<Vec<f32>>,
        labels: Labels,
        sampler: &Sampler,
    ) -> Self {
        let (channels, width) = (sampler.channels(), channel.regions.count);
        let (grid, is_whole) = grid_for(channel, channels * width);
        let exact = Exact {
            examples: (0..channels)
                .map(|index| sampler.example_of(index as u16))
                .collect(),
            demapper: Demapper::new(channel, labels),
        };
        let mut rows = vec![0; channels * grid.knots * width];
        // Parts of 64 rows, which may span channels.
        parallel::map(rows.chunks_mut(64 * width).enumerate(), |(part, rows)| {
            for (row, llrs) in (64 * part..).zip(rows.chunks_mut(width)) {
                let value = grid.start + grid.step * (row % grid.knots) as f32;
                for (column, llr) in llrs.iter_mut().enumerate().skip(1) {
                    *llr = exact.llr(
                        (row / grid.knots) as u16,
                        value,
                        column.ilog2() as usize,
                        column as u8,
                    );
                }
            }
        });
        Self {
            table: LlrTable::new(backend, channel.regions.levels() as u32, grid, &rows),
            exact,
            covers_source: is_whole && channel.regions.source != Source::Gaussian,
        }
    }

    /// Finds any number of noisy nodes, each in the channel of its tag.
    pub(crate) fn locate(&self, noisy: &[f32], tags: &[Tag], located: &mut Located) {
        if located.places.len() != noisy.len() {
            located.places = Aligned::new(noisy.len());
        }
        self.table
            .locate(noisy, tags, &mut located.places, &mut located.indices);
        located.outside.clear();
        if !self.covers_source {
            let nodes = located
                .indices
                .iter()
                .map(|&index| (index, noisy[index], tags[index].channel()));
            located.outside.extend(nodes);
        }
    }

    /// The LLR of label bit `level` for each node, given the lower bits of its tag's label.
    pub(crate) fn look_up(&self, level: usize, located: &Located, tags: &[Tag], llrs: &mut [i16]) {
        self.table
            .look_up(level as u32, &located.places, tags, llrs);
        for &(index, value, channel) in &located.outside {
            llrs[index] = self.exact.llr(channel, value, level, tags[index].label());
        }
    }

    /// Turns a batch of LLRs of the labels into LLRs of the sliced `codewords`.
    pub(crate) fn convert(&self, level: usize, tags: &[Tag], codewords: &[u64], llrs: &mut [i16]) {
        self.table.convert(level as u32, tags, codewords, llrs);
    }

    /// The LLRs of codeword bit `level` for each path of a list, in one word. A path's labels are
    /// its `decided` bits, exclusive-or the `helper` bits.
    pub(crate) fn look_up_paths(
        &self,
        level: usize,
        located: &Located,
        helper: &[u8],
        (decided, llrs): (&[i16], &mut [i16]),
    ) {
        self.table
            .look_up_paths(level as u32, &located.places, helper, decided, llrs);
        let lanes = llrs.len() / helper.len();
        for &(node, value, channel) in &located.outside {
            let sign = 1 - 2 * i16::from(helper[node] >> level & 1);
            for index in node * lanes..(node + 1) * lanes {
                llrs[index] = sign
                    * self
                        .exact
                        .llr(channel, value, level, decided[index] as u8 ^ helper[node]);
            }
        }
    }
}

/// The grid for a table with this many entries at each knot, and whether it has its full range.
fn grid_for(channel: &Channel<Vec<f32>>, entries: usize) -> (Grid, bool) {
    if channel.regions.source.is_one_bit() {
        // Readings lie on knots, so that LLRs of one size are equal and can tie.
        let (start, step, knots) = (-2.0, 1.0 / 16.0, 65);
        return (Grid { start, step, knots }, true);
    }
    let noise = &channel.noise;
    let least = |scales: &Vec<f32>| scales.iter().copied().reduce(f32::min).unwrap_or(1.0);
    let sigma = noise.sigma
        * least(&noise.part_scales)
        * least(&noise.node_scales)
        * least(&noise.region_scales);
    let reach = REACH * (1.0 + noise.sigma * noise.sigma).sqrt();
    let (low, high) = channel.regions.source.span(reach);
    let knots_at = |step: f32| (((high - low) / step).ceil() as usize).saturating_add(1);
    let most = Grid::MAX_KNOTS.min(MAX_ENTRIES / entries);
    let wanted = knots_at(sigma / 4.0)
        .min(QUICK_ENTRIES / entries)
        .min(most)
        .max(knots_at(sigma / 2.0))
        .max(64);
    let (knots, step) = (wanted.min(most), (high - low) / (wanted - 1) as f32);
    // A grid that cannot cover the source lies around its median.
    let median = channel.regions.limits[channel.regions.limits.len() / 2];
    let span = step * (knots - 1) as f32;
    let start = (median - 0.5 * span).min(high - span).max(low);
    (Grid { start, step, knots }, knots == wanted)
}
