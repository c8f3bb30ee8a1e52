//! LLRs by looking up, as in `pufkit_demapper.v`.
//!
//! The *weight* of a cell is the logarithm of its likelihood. It is the cell's peak, and a fall that depends
//! on how far the reading lies outside the cell's two edges. All cells with like noise share one row of
//! falls, which is the shape of that noise. That is exact for narrow cells. The edges of a wide one are
//! placed so that it is exact where the weight has fallen by [`MATCHED_FALL`].

use pufkit_coding::Table;
use pufkit_coding::channel::{Channel, Metric};
use pufkit_coding::normal::{ln_add, ln_density};
use pufkit_coding::source::Source;

use crate::numerics::statistics::median;

/// The bits of an LLR, with its sign.
pub(crate) const LLR_BITS: u32 = 8;
/// LLRs and weights are in eighths of a nat.
pub(crate) const UNITS_A_NAT: f32 = 8.0;
/// The bits of a weight.
pub(crate) const WEIGHT_BITS: u32 = 8;
/// A row has a fall for each distance of so many bits.
pub(crate) const DISTANCE_BITS: u32 = 7;
/// There are at most so many bits of rows.
pub(crate) const ROW_BITS: u32 = 3;
/// The most that a weight falls, and the most by which peaks differ. A sum adds under 24 more.
const MOST_FALL: i32 = 168;
const MOST_PEAK: i32 = 63;
/// In nats.
const MATCHED_FALL: f32 = 2.0;
/// The steps of a reading in one deviation of the quietest noise.
const STEPS_A_DEVIATION: f32 = 6.0;
/// Gaussian nodes are read out to this many of their deviations.
const REACH: f32 = 6.0;
/// A reading has at most 15 bits.
const MOST_READING: f32 = 32_000.0;

/// One subregion of one region.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cell {
    /// The readings between which its weight is at its peak.
    pub(crate) low: i32,
    pub(crate) high: i32,
    pub(crate) peak: i32,
    /// The rows by which its region is noisier than the quietest.
    pub(crate) row: usize,
}

/// The memories of the demapper.
#[derive(Clone, Debug)]
pub(crate) struct Demapper {
    pub(crate) regions: usize,
    /// The value of a node at the start of reading 0, and the readings to a unit of that value.
    pub(crate) lowest: f32,
    pub(crate) unit: f32,
    pub(crate) highest_reading: i32,
    /// For each subregion, one for each region.
    pub(crate) cells: Vec<Cell>,
    /// The rows by which each node is noisier than the quietest.
    pub(crate) node_rows: Vec<usize>,
    /// For each row and distance, what is left of the greatest fall.
    pub(crate) falls: Vec<Vec<i32>>,
}

/// The least and the greatest of some `scales`, which are 1 if there are none.
fn range(scales: &[f32]) -> (f32, f32) {
    let pick = |pick: fn(f32, f32) -> f32| scales.iter().copied().reduce(pick).unwrap_or(1.0);
    (pick(f32::min), pick(f32::max))
}

impl Demapper {
    pub(crate) fn new(channel: &Channel<Vec<f32>>, nodes: usize) -> Self {
        let Channel { regions, noise, .. } = channel;
        // A Gaussian source pulls a reading towards 0, which widens the noise as a cell sees it.
        let stretch = match regions.source {
            Source::Gaussian => noise.sigma.hypot(1.0),
            _ => 1.0,
        };
        let (of_nodes, of_regions) = (range(&noise.node_scales), range(&noise.region_scales));
        let quietest = noise.sigma * stretch * of_nodes.0 * of_regions.0;
        // Each of the two is rounded to rows by itself, which may add one row.
        let span = (of_nodes.1 / of_nodes.0 * of_regions.1 / of_regions.0).ln();
        let row_step = (span / ((1 << ROW_BITS) - 2) as f32).max(0.05);
        let row = |scale: f32, least: f32| ((scale / least).ln() / row_step).round() as usize;

        let (lowest, highest) = regions.source.span(REACH * stretch);
        let unit = (STEPS_A_DEVIATION / quietest).min(MOST_READING / (highest - lowest));
        let fall = |sigma: f32, distance: f32| {
            let density = |at: f32| {
                let parts = noise
                    .parts()
                    .map(|(weight, scale)| weight.ln() + ln_density(at, 0.0, sigma * scale));
                parts.fold(f32::NEG_INFINITY, ln_add)
            };
            density(0.0) - density(distance / unit)
        };
        let falls = |row: usize| {
            let sigma = quietest * (row_step * row as f32).exp();
            let units = |distance: i32| (UNITS_A_NAT * fall(sigma, distance as f32)).round() as i32;
            Vec::from_iter((0..1 << DISTANCE_BITS).map(|own| (MOST_FALL - units(own)).max(0)))
        };
        let rows = row(of_nodes.1, of_nodes.0) + row(of_regions.1, of_regions.0) + 1;
        let mut this = Self {
            regions: regions.count,
            lowest,
            unit,
            highest_reading: ((highest - lowest) * unit) as i32,
            cells: Vec::new(),
            node_rows: (0..nodes)
                .map(|node| row(noise.node_scales.at_or(node, 1.0), of_nodes.0))
                .collect(),
            falls: (0..rows).map(falls).collect(),
        };

        // The cells are fitted to the usual node.
        let scales =
            Vec::from_iter((0..nodes).map(|node| f64::from(noise.node_scales.at_or(node, 1.0))));
        let usual = median(&scales) as f32;
        let mut fitted = Vec::new();
        for subregion in 0..regions.subregions {
            for region in 0..regions.count {
                let own = row(noise.region_scales.at_or(region, 1.0), of_regions.0);
                let falls = &this.falls[own + row(usual, of_nodes.0)];
                let cell = region * regions.subregions + subregion;
                fitted.push((own, this.fit(channel, noise.sigma * usual, cell, falls)));
            }
        }
        let top = fitted.iter().map(|own| own.1.2).fold(f32::MIN, f32::max);
        let cell = |(row, (low, high, peak)): (usize, (i32, i32, f32))| Cell {
            low,
            high,
            peak: (MOST_PEAK - (UNITS_A_NAT * (top - peak)).round() as i32).max(0),
            row,
        };
        this.cells = fitted.into_iter().map(cell).collect();
        this
    }

    /// The edges of a `cell` under noise of the deviation `sigma`, given its row of `falls`, and its peak in nats.
    fn fit(
        &self,
        channel: &Channel<Vec<f32>>,
        sigma: f32,
        cell: usize,
        falls: &[i32],
    ) -> (i32, i32, f32) {
        let weight = |reading: i32| {
            let value = self.value(reading);
            // Any term that all cells share will do. This one makes a wide cell flat.
            let shared = match channel.regions.source {
                Source::Gaussian => channel.ln_marginal(sigma, value),
                _ => 0.0,
            };
            channel.ln_joint(Metric::Exact, sigma, value, cell) - shared
        };
        let ((low, high), reach) = (channel.regions.ends(cell), falls.len() as i32);
        let near = (self.reading(low) - reach).max(0)
            ..=(self.reading(high) + reach).min(self.highest_reading);
        let weights = Vec::from_iter(near.map(|reading| (reading, weight(reading))));
        let peak = weights.iter().map(|own| own.1).fold(f32::MIN, f32::max);
        let within = Vec::from_iter(weights.iter().filter(|own| own.1 >= peak - MATCHED_FALL));
        let (first, last) = (within[0].0, within[within.len() - 1].0);
        let least_left = MOST_FALL - (UNITS_A_NAT * MATCHED_FALL) as i32;
        let inset = falls.partition_point(|&left| left >= least_left) as i32 - 1;
        // No reading lies beyond an end of the range.
        let low = if first == 0 { 0 } else { first + inset };
        let high = if last == self.highest_reading {
            last
        } else {
            last - inset
        };
        let middle = ((low + high) / 2).clamp(0, self.highest_reading);
        (low.min(middle), high.max(middle), peak)
    }

    /// The value of a node in the middle of this `reading`.
    fn value(&self, reading: i32) -> f32 {
        self.lowest + (reading as f32 + 0.5) / self.unit
    }

    /// The reading of a node with this `value`.
    pub(crate) fn reading(&self, value: f32) -> i32 {
        (((value - self.lowest) * self.unit) as i32).clamp(0, self.highest_reading)
    }

    /// The LLR of label bit `level`, given the bits of `label` below it.
    pub(crate) fn llr(
        &self,
        node: usize,
        subregion: usize,
        reading: i32,
        level: usize,
        label: u8,
    ) -> i32 {
        let (cells, mut sums) = (
            &self.cells[subregion * self.regions..][..self.regions],
            [0; 2],
        );
        for region in (usize::from(label) % (1 << level)..self.regions).step_by(1 << level) {
            let cell = &cells[region];
            let distance = (cell.low - reading).max(reading - cell.high);
            let falls = &self.falls[self.node_rows[node] + cell.row];
            let weight = cell.peak + falls[distance.clamp(0, (1 << DISTANCE_BITS) - 1) as usize];
            let sum = &mut sums[region >> level & 1];
            *sum = ln_sum(*sum, weight);
        }
        let most = (1 << (LLR_BITS - 1)) - 1;
        (sums[0] - sums[1]).clamp(-most, most)
    }
}

/// ln(eᵃ + eᵇ): the larger, and a correction by their difference in steps of a quarter nat.
fn ln_sum(sum: i32, weight: i32) -> i32 {
    /// 8·ln(1 + e^(−d/8)), for d = ½, 2½, 4½ and so on.
    const CORRECTIONS: [i32; 11] = [5, 4, 4, 3, 2, 2, 2, 1, 1, 1, 1];
    // The one's complement of a negative difference is one short of its size, and needs no adder.
    let difference = sum - weight;
    let size = if difference < 0 {
        !difference
    } else {
        difference
    };
    sum.max(weight) + CORRECTIONS.get(size as usize / 2).unwrap_or(&0)
}
