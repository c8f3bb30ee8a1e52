//! The true distribution of each level's LLR, by integrating over all readings.
//!
//! The decoder keeps the noise of its profile, while the readings may have another.

use pufkit_coding::channel::{Channel, Metric};
use pufkit_core::host::{FALSE_REFUSAL, Threshold, floored};

use super::density::{CLIP, Density};
use super::evolution::Inputs;
use crate::numerics::chernoff::{LowerTail, TILTS, tilt};
use crate::numerics::parallel;
use crate::source::one_bit::{firmest, outcomes};

type Owned = Channel<Vec<f32>>;

/// Cells this many nats less likely than the likeliest are taken not to occur.
const UNLIKELY: f32 = 60.0;

/// Which label bits the decoder knows when it computes the LLR of a level.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Known {
    /// Those below it, as in multistage decoding.
    Lower,
    /// None, as in BICM.
    Nothing,
}

/// One of the cells that a reading may come from.
pub(super) struct Candidate {
    pub(super) cell: usize,
    /// The probability of this cell with a reading in this step of the grid.
    pub(super) probability: f64,
    /// The log of the joint density that the decoder assigns.
    assumed: f32,
}

/// The nodes that share one noise scale.
pub(super) struct Class<'a> {
    /// One of them.
    pub(super) example: usize,
    channel: &'a Owned,
    true_sigma: f32,
    assumed_sigma: f32,
}

impl Class<'_> {
    /// Midpoints and widths that cover all readings: fine where the source is, then ever wider.
    fn grid(&self) -> Vec<(f32, f64)> {
        let noise = &self.channel.noise;
        let extreme = |pick: fn(f32, f32) -> f32| {
            let of = |scales: &[f32]| scales.iter().copied().reduce(pick).unwrap_or(1.0);
            f64::from(self.true_sigma * of(&noise.part_scales) * of(&noise.region_scales))
        };
        let (finest, widest) = (extreme(f32::min), extreme(f32::max));
        // A wide part of the noise reaches all cells from every reading, which makes each step dear.
        // Half as many then move the bound by about 1e-4 of itself. The ever wider steps cover the
        // source's tails too, where no cell ends.
        let has_wide_part = widest > (16.0 * finest).max(1.0);
        let (deviations, steps) = if has_wide_part {
            (3.5, 6.0)
        } else {
            (7.5, 12.0)
        };
        let (low, high) = self.channel.regions.source.span(deviations);
        let (low, high) = (f64::from(low), f64::from(high));
        let count = ((high - low) / (finest.min(0.25) / steps))
            .min(200_000.0)
            .ceil();
        let step = (high - low) / count;
        let mut grid: Vec<_> = (0..count as usize)
            .map(|at| ((low + (at as f64 + 0.5) * step) as f32, step))
            .collect();
        let (mut beyond, mut width) = (0.0, step);
        while beyond < 10.0 * widest {
            let middle = beyond + 0.5 * width;
            grid.extend([
                ((low - middle) as f32, width),
                ((high + middle) as f32, width),
            ]);
            (beyond, width) = (beyond + width, 1.02 * width);
        }
        grid
    }

    /// The cells of `subregion` that matter for the reading `value`.
    fn candidates(&self, (value, width): (f32, f64), subregion: usize, out: &mut Vec<Candidate>) {
        let (channel, regions) = (self.channel, &self.channel.regions);
        let confined = regions.confine(value);
        let matched = self.true_sigma == self.assumed_sigma
            && channel.metric == Metric::Exact
            && confined == value;
        let nearest = regions.cell_of(value) / regions.subregions;
        let (mut best_true, mut best_assumed) = (f32::NEG_INFINITY, f32::NEG_INFINITY);
        out.clear();
        let mut add = |region: usize| {
            let cell = region * regions.subregions + subregion;
            let truth = channel.ln_joint(Metric::Exact, self.true_sigma, value, cell);
            let assumed = match matched {
                true => truth,
                false => channel.ln_joint(channel.metric, self.assumed_sigma, confined, cell),
            };
            (best_true, best_assumed) = (best_true.max(truth), best_assumed.max(assumed));
            let occurs = truth > best_true - UNLIKELY;
            let probability = if occurs {
                f64::from(truth).exp() * width
            } else {
                0.0
            };
            out.push(Candidate {
                cell,
                probability,
                assumed,
            });
            occurs
                || assumed > best_assumed - UNLIKELY - CLIP as f32
                || !channel.noise.region_scales.is_empty()
        };
        (nearest..regions.count).all(&mut add);
        (0..nearest).rev().all(&mut add);
    }

    /// Folds `visit` over all readings and subregions, in parts whose number and order are fixed
    /// so that the result does not depend on the threads.
    pub(super) fn integrate<S: Send>(
        &self,
        start: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, f32, &[Candidate]) + Sync,
    ) -> Vec<S> {
        let grid = self.grid();
        let part = |points: &[(f32, f64)]| {
            let (mut state, mut candidates) = (start(), Vec::new());
            for &point in points {
                for subregion in 0..self.channel.regions.subregions {
                    self.candidates(point, subregion, &mut candidates);
                    visit(&mut state, point.0, &candidates);
                }
            }
            state
        };
        parallel::map(grid.chunks(grid.len().div_ceil(16)), part)
    }

    fn level_densities(&self, labels: &[u8], known: Known) -> Vec<Density> {
        let regions = &self.channel.regions;
        let start = || {
            (
                vec![Density::empty(); regions.levels()],
                Vec::new(),
                [0.0; 256],
            )
        };
        let parts = self.integrate(start, |(densities, weights, sums), _, candidates| {
            let best = candidates
                .iter()
                .map(|one| one.assumed)
                .fold(f32::NEG_INFINITY, f32::max);
            weights.clear();
            weights.extend(candidates.iter().map(|one| {
                let label = usize::from(labels[one.cell / regions.subregions]);
                (
                    label,
                    f64::from(one.assumed - best).exp() + f64::MIN_POSITIVE,
                )
            }));
            for (level, density) in densities.iter_mut().enumerate() {
                let mask = if known == Known::Lower {
                    (2 << level) - 1
                } else {
                    1 << level
                };
                weights
                    .iter()
                    .for_each(|&(label, weight)| sums[label & mask] += weight);
                for (&(label, _), one) in weights.iter().zip(candidates) {
                    if one.probability > 0.0 {
                        let odds: f64 = sums[label & mask] / sums[(label & mask) ^ (1 << level)];
                        density.add(odds.ln(), one.probability);
                    }
                }
                weights
                    .iter()
                    .for_each(|&(label, _)| sums[label & mask] = 0.0);
            }
        });
        let whole = |level: usize| Density::merged(parts.iter().map(|part| &part.0[level]));
        (0..regions.levels()).map(whole).collect()
    }

    /// The means of `functions` of one node's `term`.
    fn information_means<const N: usize>(
        &self,
        term: Term<'_>,
        functions: impl Fn(f64) -> [f64; N] + Sync,
    ) -> [f64; N] {
        let parts = self.integrate(
            || (0.0, [0.0; N]),
            |(total, sums), value, candidates| {
                for one in candidates.iter().filter(|one| one.probability > 0.0) {
                    *total += one.probability;
                    for (sum, term) in sums.iter_mut().zip(functions(term(self, value, one))) {
                        *sum += one.probability * term;
                    }
                }
            },
        );
        let total: f64 = parts.iter().map(|part| part.0).sum();
        std::array::from_fn(|at| parts.iter().map(|part| part.1[at]).sum::<f64>() / total)
    }
}

/// What a node of a class adds to a fit test, in nats, given its reading and its cell.
type Term<'a> = &'a (dyn Fn(&Class<'_>, f32, &Candidate) -> f64 + Sync);

/// The classes of nodes, and the class of each node.
pub(super) fn classes(
    channel: &Owned,
    nodes: usize,
    true_sigma: f32,
) -> (Vec<Class<'_>>, Vec<usize>) {
    let mut scales = Vec::new();
    let class_of = |node: usize| {
        let scale = channel.noise.node_scales.get(node).copied().unwrap_or(1.0);
        scales
            .iter()
            .position(|&known| known == scale)
            .unwrap_or_else(|| {
                scales.push(scale);
                scales.len() - 1
            })
    };
    let positions = (0..nodes).map(class_of).collect();
    let class = |scale: &f32| Class {
        example: (channel
            .noise
            .node_scales
            .iter()
            .position(|own| own == scale))
        .unwrap_or(0),
        channel,
        true_sigma: true_sigma * scale,
        assumed_sigma: channel.noise.sigma * scale,
    };
    (scales.iter().map(class).collect(), positions)
}

/// The LLRs of each level of `nodes` nodes whose noise has the deviation `true_sigma`.
pub(crate) fn level_inputs(
    channel: &Owned,
    nodes: usize,
    true_sigma: f32,
    known: Known,
) -> Vec<Inputs> {
    let regions = &channel.regions;
    let labels = Vec::from_iter((0..regions.count).map(|own| regions.labelling.label(own)));
    labelled_inputs((channel, &labels), nodes, true_sigma, known)
}

/// The same with these labels of the regions.
pub(super) fn labelled_inputs(
    (channel, labels): (&Owned, &[u8]),
    nodes: usize,
    true_sigma: f32,
    known: Known,
) -> Vec<Inputs> {
    if channel.regions.source.is_one_bit() {
        // Min-sum decoding does not depend on the scale, so the LLR can lie on the grid.
        let (source, sigma) = (channel.regions.source, true_sigma.into());
        let (most, [right, wrong]) = firmest(source, sigma);
        let steps = (8.0 * (right / wrong).ln()).min(32.0) / most as f64;
        let mut density = Density::empty();
        for (lean, probability) in (-3..).zip(outcomes(source, sigma)) {
            density.add(f64::from(lean) * steps.round().max(1.0) / 8.0, probability);
        }
        let (kinds, positions) = (vec![density], vec![0; nodes]);
        return vec![Inputs { kinds, positions }];
    }
    let (classes, positions) = classes(channel, nodes, true_sigma);
    let densities: Vec<_> = classes
        .iter()
        .map(|class| class.level_densities(labels, known))
        .collect();
    let inputs = |level: usize| Inputs {
        kinds: densities.iter().map(|class| class[level].clone()).collect(),
        positions: positions.clone(),
    };
    (0..channel.regions.levels()).map(inputs).collect()
}

/// The distribution of the information density between a device's cells and its readout.
pub(crate) struct Information {
    /// Its mean, in nats.
    pub(crate) mean: f64,
    tail: LowerTail,
}

impl Information {
    /// For one-bit nodes it is the sum that their fit test takes: a bit up for each firm one that is
    /// right, and a bit down for each that is wrong.
    pub(crate) fn new(channel: &Owned, nodes: usize, true_sigma: f32) -> Self {
        if channel.regions.source.is_one_bit() {
            let (_, [right, wrong]) = firmest(channel.regions.source, true_sigma.into());
            let erased = (1.0 - right - wrong).max(0.0);
            let factor = |tilt: f64| right / tilt.exp2() + erased + wrong * tilt.exp2();
            let mut tail = LowerTail::default();
            tail.add(nodes, std::array::from_fn(|at| factor(tilt(at))));
            return Self {
                mean: nodes as f64 * (right - wrong) * std::f64::consts::LN_2,
                tail,
            };
        }
        let (classes, positions) = classes(channel, nodes, true_sigma);
        let priors =
            Vec::from_iter((0..channel.regions.cells()).map(|cell| channel.ln_prior(cell)));
        Self::of(&classes, &positions, &|class, value, one| {
            if channel.regions.confine(value) != value {
                return 0.0;
            }
            let joint = match channel.metric {
                Metric::Exact => one.assumed,
                _ => channel.ln_joint(Metric::Exact, class.assumed_sigma, value, one.cell),
            };
            floored(joint - priors[one.cell] - channel.ln_marginal(class.assumed_sigma, value))
                .into()
        })
    }

    /// The distribution of the sum of any `term` over nodes whose classes are at these `positions`.
    fn of(classes: &[Class<'_>], positions: &[usize], term: Term<'_>) -> Self {
        let tilts: [f64; TILTS] = std::array::from_fn(tilt);
        let mut all = Self {
            mean: 0.0,
            tail: LowerTail::default(),
        };
        for (index, class) in classes.iter().enumerate() {
            let count = positions.iter().filter(|&&class| class == index).count();
            let [means @ .., mean] = class.information_means::<{ TILTS + 1 }>(term, |nats| {
                let mut terms = [nats; TILTS + 1];
                for at in 0..TILTS {
                    // A doubled tilt squares the term.
                    terms[at] = if at < 2 {
                        (-tilts[at] * nats).exp()
                    } else {
                        terms[at - 2].powi(2)
                    };
                }
                terms
            });
            all.mean += count as f64 * mean;
            all.tail.add(count, means);
        }
        all
    }

    /// A bound on the probability that a sound device is refused, by a fit test with this
    /// `threshold` or by screening.
    pub(crate) fn rejection_bound(&self, threshold: Threshold) -> f64 {
        rejection_bound(&self.tail, threshold.0 as f64 * std::f64::consts::LN_2)
    }

    /// The highest threshold that the true labels miss with at most this `probability`.
    pub(crate) fn threshold_at(&self, probability: f64) -> Threshold {
        Threshold((self.tail.threshold_at(probability) / std::f64::consts::LN_2) as usize)
    }
}

/// A bound on the probability that a sound device is refused: by screening, or because the `sum` of
/// its fit test does not reach these `nats`.
pub(super) fn rejection_bound(sum: &LowerTail, nats: f64) -> f64 {
    (sum.bound(nats) + FALSE_REFUSAL).min(1.0)
}
