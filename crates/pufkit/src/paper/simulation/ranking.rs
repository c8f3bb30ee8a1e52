//! The nodes that the permutation scheme brings to each position, drawn without sorting.
//!
//! Let `v` be the probability that an amplitude is exceeded. The `v` of `n` nodes are uniform, so
//! in ascending order they are the partial sums of `n + 1` exponentials over their total. Only the
//! last node of each wanted amplitude is needed, and the sum up to it grows by one gamma variate.
//! The other nodes of that amplitude lie uniformly between it and the last node of the one before.

use pufkit_simd::{Random, Tag};
use rand::RngExt;
use rand_distr::Gamma;

use crate::gaussian;
use crate::paper::helper::permutation::sign_and_amplitude;
use crate::paper::modulation::labels::Labels;
use crate::simulate::BATCH;

/// Steps of the amplitude table. Linear interpolation is good to 2e-4 from step `STEEP` on.
const STEPS: usize = 4096;
const STEEP: usize = 16;

/// What a position asks for.
#[derive(Clone, Copy)]
struct Wanted {
    tag: Tag,
    sign: f32,
    /// Its amplitude's place from the outside.
    class: usize,
}

/// The nodes of one amplitude in one word.
#[derive(Clone, Copy, Default)]
struct Class {
    /// First how many there are, then how many come before the one that lies on the end.
    count: u32,
    start: f32,
    width: f32,
}

/// Draws rank-matched Gaussian nodes for a batch of code matrices.
pub(super) struct Ranking {
    subregions: usize,
    /// By label and subregion.
    wanted: Vec<Wanted>,
    amplitudes: Vec<f32>,
    classes: Vec<[Class; BATCH]>,
    draws: Vec<u32>,
    cells: Vec<[u16; BATCH]>,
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
                sign: if positive { 1.0 } else { -1.0 },
                class: cells / 2 - 1 - amplitude,
            }
        };
        let step = |step: usize| amplitude(step.max(1) as f32 / STEPS as f32);
        Self {
            subregions,
            wanted: (0..cells).map(wanted).collect(),
            amplitudes: (0..STEPS + 2).map(step).collect(),
            classes: vec![[Class::default(); BATCH]; cells / 2],
            draws: vec![0; nodes * BATCH],
            cells: vec![[0; BATCH]; nodes],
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
        self.choose_cells(random, matrices);
        self.place_classes(random);
        random.fill_u32(&mut self.draws);
        let inputs = self.cells.iter().zip(self.draws.as_chunks::<BATCH>().0);
        let outputs =
            (tags.as_chunks_mut::<BATCH>().0.iter_mut()).zip(nodes.as_chunks_mut::<BATCH>().0);
        for ((cells, draws), (tags, nodes)) in inputs.zip(outputs) {
            for lane in 0..BATCH {
                let wanted = self.wanted[usize::from(cells[lane])];
                let class = &mut self.classes[wanted.class][lane];
                let draw = if class.count == 0 {
                    u32::MAX
                } else {
                    draws[lane] | 1
                };
                class.count = class.count.wrapping_sub(1);
                let steps = class.start + class.width * draw as f32;
                let step = steps as u16;
                let size = if usize::from(step) < STEEP {
                    amplitude(steps / STEPS as f32)
                } else {
                    let [here, next] = [0, 1].map(|i| self.amplitudes[usize::from(step) + i]);
                    here + (next - here) * (steps - f32::from(step))
                };
                (tags[lane], nodes[lane]) = (wanted.tag, wanted.sign * size);
            }
        }
    }

    /// Draws a subregion for each position, and counts the positions of each amplitude.
    fn choose_cells(&mut self, random: &mut Random, matrices: &[[u8; BATCH]]) {
        if self.subregions > 1 {
            random.fill_u32(&mut self.draws);
        }
        self.classes.fill([Class::default(); BATCH]);
        let inputs = matrices.iter().zip(self.draws.as_chunks::<BATCH>().0);
        for (cells, (labels, draws)) in self.cells.iter_mut().zip(inputs) {
            for lane in 0..BATCH {
                let subregion = (u64::from(draws[lane]) * self.subregions as u64) >> 32;
                let cell = usize::from(labels[lane]) * self.subregions + subregion as usize;
                cells[lane] = cell as u16;
                self.classes[self.wanted[cell].class][lane].count += 1;
            }
        }
    }

    /// Draws where each amplitude's nodes start and end, in steps of the table.
    fn place_classes(&mut self, random: &mut Random) {
        let mut rng = super::scalar_generator(random);
        for lane in 0..BATCH {
            let mut sum = 0.0;
            for class in self.classes.iter_mut().map(|row| &mut row[lane]) {
                class.start = sum;
                // An amplitude without positions has no distribution, and needs none.
                if let Ok(gamma) = Gamma::new(class.count as f32, 1.0) {
                    class.width = rng.sample(gamma);
                    class.count = rng.random_range(0..class.count);
                    sum += class.width;
                }
            }
            let scale = STEPS as f32 / (sum + rng.sample::<f32, _>(rand_distr::Exp1));
            for class in self.classes.iter_mut().map(|row| &mut row[lane]) {
                class.start *= scale;
                class.width *= scale / u32::MAX as f32;
            }
        }
    }
}

/// The amplitude that is exceeded with this probability.
#[cold]
fn amplitude(exceeded: f32) -> f32 {
    -gaussian::quantile(0.5 * f64::from(exceeded).max(1e-30)) as f32
}
