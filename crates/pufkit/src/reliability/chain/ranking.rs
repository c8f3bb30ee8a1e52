//! The nodes that the permutation scheme brings to each position, drawn without sorting.
//!
//! Let `v` be the probability that an amplitude is exceeded. The `v` of `n` nodes are uniform, so
//! in ascending order they are the partial sums of `n + 1` exponentials over their total. Only the
//! last node of each wanted amplitude is needed, and the sum up to it grows by one gamma variate.
//! The other nodes of that amplitude lie uniformly between it and the last node of the one before.

use pufkit_simd::{Random, Tag};
use rand::RngExt;
use rand_distr::Gamma;

use crate::numerics::gaussian;
use crate::reliability::{BATCH, scalar_generator};
use crate::scheme::Labels;
use crate::scheme::helper::permutation::sign_and_amplitude;

/// Steps of the amplitude table. Linear interpolation is good to 2e-4 from step `STEEP` on.
const STEPS: usize = 4096;
const STEEP: usize = 16;
/// The bits of a 32-bit probability that lie within a step.
const FINE_BITS: u32 = 32 - STEPS.ilog2();
const UNITS: f64 = (1u64 << 32) as f64;

/// What a position asks for.
#[derive(Clone, Copy)]
struct Wanted {
    tag: Tag,
    /// Twice its amplitude's place from the outside, plus 1 if it is negative.
    class_and_sign: u16,
}

/// The nodes of one amplitude in one word.
#[derive(Clone, Copy, Default)]
struct Class {
    /// First how many there are, then how many come before the one that lies on the end.
    count: u32,
    /// In units of 2⁻³².
    start: u32,
    width: u32,
}

/// Draws rank-matched Gaussian nodes for a batch of code matrices.
pub(super) struct Ranking {
    subregions: usize,
    /// By label and subregion.
    wanted: Vec<Wanted>,
    /// The amplitude at each step, and its slope.
    amplitudes: Box<[[f32; 2]; STEPS]>,
    classes: Vec<[Class; BATCH]>,
    draws: Vec<u32>,
    places: Vec<[u16; BATCH]>,
}

impl Ranking {
    pub(super) fn new(labels: Labels, subregions: usize, nodes: usize) -> Self {
        let cells = subregions << labels.levels;
        let wanted = |index: usize| {
            let (label, subregion) = ((index / subregions) as u8, index % subregions);
            let cell = labels.region(label) * subregions + subregion;
            let (positive, amplitude) = sign_and_amplitude(cell, cells);
            Wanted {
                tag: Tag::new(label, subregion as u16),
                class_and_sign: (2 * (cells / 2 - 1 - amplitude)) as u16 + u16::from(!positive),
            }
        };
        let knot = |step: usize| amplitude(step.max(1) as f64 / STEPS as f64);
        let line = |step| {
            [
                knot(step),
                (knot(step + 1) - knot(step)) / (1 << FINE_BITS) as f32,
            ]
        };
        Self {
            subregions,
            wanted: (0..cells).map(wanted).collect(),
            amplitudes: Box::new(std::array::from_fn(line)),
            classes: vec![[Class::default(); BATCH]; cells / 2],
            draws: vec![0; nodes * BATCH],
            places: vec![[0; BATCH]; nodes],
        }
    }

    /// Writes, for each entry of the code `matrices`, what the decoder takes its cell to be, and
    /// the reference value of its node after the sign flip.
    pub(super) fn draw(
        &mut self,
        random: &mut Random,
        matrices: &[[u8; BATCH]],
        tags: &mut [Tag],
        nodes: &mut [f32],
    ) {
        self.choose_cells(random, matrices, tags);
        self.place_classes(random);
        random.fill_u32(&mut self.draws);
        let (classes, amplitudes) = (&mut self.classes[..], &*self.amplitudes);
        let inputs = self.places.iter().zip(self.draws.as_chunks::<BATCH>().0);
        for ((places, draws), nodes) in inputs.zip(nodes.as_chunks_mut::<BATCH>().0) {
            for lane in 0..BATCH {
                let class = &mut classes[usize::from(places[lane] >> 1)][lane];
                // All ones for the node whose turn it is to lie on the end, without a branch.
                let countdown = u64::from(class.count).wrapping_sub(1);
                class.count = countdown as u32;
                let draw = u64::from(draws[lane]) | countdown >> 32;
                let exceeded = class
                    .start
                    .wrapping_add(((u64::from(class.width) * draw) >> 32) as u32);
                let step = (exceeded >> FINE_BITS) as usize;
                let size = if step < STEEP {
                    amplitude((f64::from(exceeded) + 0.5) / UNITS)
                } else {
                    let [here, slope] = amplitudes[step];
                    here + slope * (exceeded & ((1 << FINE_BITS) - 1)) as i32 as f32
                };
                nodes[lane] = f32::from_bits(size.to_bits() ^ u32::from(places[lane]) << 31);
            }
        }
    }

    /// Draws a subregion for each position, and counts the positions of each amplitude.
    fn choose_cells(&mut self, random: &mut Random, matrices: &[[u8; BATCH]], tags: &mut [Tag]) {
        if self.subregions > 1 {
            random.fill_u32(&mut self.draws);
        }
        self.classes.fill([Class::default(); BATCH]);
        let (subregions, all, classes) = (self.subregions, &self.wanted[..], &mut self.classes[..]);
        let inputs = matrices.iter().zip(self.draws.as_chunks::<BATCH>().0);
        let outputs = self.places.iter_mut().zip(tags.as_chunks_mut::<BATCH>().0);
        for ((labels, draws), (places, tags)) in inputs.zip(outputs) {
            for lane in 0..BATCH {
                let cell =
                    (u64::from(labels[lane]) << 32 | u64::from(draws[lane])) * subregions as u64;
                let wanted = all[(cell >> 32) as usize];
                (tags[lane], places[lane]) = (wanted.tag, wanted.class_and_sign);
                classes[usize::from(wanted.class_and_sign >> 1)][lane].count += 1;
            }
        }
    }

    /// Draws where each amplitude's nodes start and end.
    fn place_classes(&mut self, random: &mut Random) {
        let mut rng = scalar_generator(random);
        let mut ends = vec![0.0; self.classes.len()];
        for lane in 0..BATCH {
            let mut sum = 0.0;
            for (row, end) in self.classes.iter_mut().zip(&mut ends) {
                let count = &mut row[lane].count;
                // An amplitude without positions has no distribution, and needs none.
                if let Ok(gamma) = Gamma::new(f64::from(*count), 1.0) {
                    sum += rng.sample(gamma);
                    *count = rng.random_range(0..*count);
                }
                *end = sum;
            }
            let scale = UNITS / (sum + rng.sample::<f64, _>(rand_distr::Exp1));
            let mut start = 0;
            for (row, end) in self.classes.iter_mut().zip(&ends) {
                let end = (end * scale) as u32;
                (row[lane].start, row[lane].width) = (start, end - start);
                start = end;
            }
        }
    }
}

/// The amplitude that is exceeded with this probability.
#[cold]
fn amplitude(exceeded: f64) -> f32 {
    -gaussian::quantile(0.5 * exceeded) as f32
}
