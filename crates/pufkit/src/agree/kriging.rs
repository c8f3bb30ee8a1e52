//! What the order of the hops foretells of a probe.
//!
//! A channel that has hardly faded since its last visit gives the same value again, and a channel
//! nearby gives a similar one. In the order of the log such values look fresh.
//!
//! The fading is taken as a Gaussian field over time and frequency, whose covariance is a fall in
//! time, times a likeness of the channels, plus noise. Each probe is predicted from the earlier ones
//! that it covaries with most, by the best linear predictor of that field (simple kriging). The
//! covariance is the one from a list that predicts best with hindsight.

use zeroize::Zeroizing;

use super::conditioning::{Conditioned, normal_scores};
use super::hopping::Hops;
use crate::numerics::dot;
use crate::numerics::regression::{Series, series, zeros};

/// The earlier probes that predict a probe.
const NEIGHBOURS: usize = 16;
/// They are sought among the last so many probes, and the earlier visits to its own channel.
const RECENT: usize = 128;
/// The times over which the fading may forget its past, in probes,
const TIMES: [f64; 8] = [3.0, 9.0, 27.0, 81.0, 243.0, 729.0, 2187.0, 6561.0];
/// the powers of time in the exponent of that fall, for rough and for smooth fading,
const SHAPES: [i32; 2] = [1, 2];
/// and the variances of the noise, over that of the fading.
const NOISES: [f64; 3] = [0.5, 0.05, 0.005];
/// The probes on which a covariance is tried.
const TRIED: usize = 256;
/// The steps over which the size of recent errors is averaged.
const MEMORY: f64 = 32.0;
/// Values count as lying no further from the mean than this many deviations.
const OUTLIER: f64 = 4.0;

/// The components of a hopping radio's probes, before they are thinned.
pub(super) struct Probes {
    hops: Hops,
    thinning: usize,
    /// Each component with unit variance,
    values: Vec<Series>,
    /// and as normal scores. A node lies between the two.
    scores: Vec<Series>,
}

/// The covariance of two probes.
struct Covariance<'a> {
    /// By how far apart they are in time,
    in_time: &'a [f64],
    /// and in channels.
    across: &'a [f64],
    noise: f64,
}

/// The prediction of one probe.
struct Forecast {
    /// Earlier probes, and the weight of each.
    probes: Vec<usize>,
    weights: Series,
    /// The variance of the error, if the covariance is true.
    variance: f64,
}

impl Forecast {
    fn of(&self, values: &[f64]) -> f64 {
        let terms = self.probes.iter().zip(self.weights.iter());
        let sum: f64 = terms.map(|(&probe, weight)| weight * values[probe]).sum();
        sum.clamp(-OUTLIER, OUTLIER)
    }
}

impl Probes {
    /// `components` run over the probes of `hops`, and have zero mean.
    pub fn new(hops: &Hops, components: &[Series], thinning: usize) -> Self {
        let held = Vec::from_iter(hops.channels.iter().map(Option::is_some));
        let count = hops.channels.iter().flatten().count() as f64;
        let scaled = |own: &Series| {
            let deviation = (dot(own, own) / count).sqrt().max(1e-12);
            series(own.len(), |probe| {
                (own[probe] / deviation).clamp(-OUTLIER, OUTLIER)
            })
        };
        Self {
            hops: hops.clone(),
            thinning,
            values: components.iter().map(scaled).collect(),
            scores: Vec::from_iter(components.iter().map(|own| normal_scores(own, &held))),
        }
    }

    /// The predictors of the nodes of `own`: from each channel's own past, and from all channels.
    pub fn predictors(&self, own: &Conditioned) -> Vec<Series> {
        let falls = Vec::from_iter(TIMES.iter().flat_map(|time| {
            let fall = move |shape| {
                series(self.hops.channels.len(), |lag| {
                    // Cut off where products of two would be denormal, which is slow.
                    (-(lag as f64 / time).powi(shape).min(50.0)).exp()
                })
            };
            SHAPES.map(fall)
        }));
        let unrelated = series(self.hops.visits.len(), |apart| f64::from(apart == 0));
        let measured = Vec::from_iter(falls.iter().map(|fall| self.likeness(fall)));
        let mut all = vec![self.sizes(own)];
        for likeness in [vec![&unrelated; falls.len()], measured.iter().collect()] {
            let covariances = falls.iter().zip(likeness).flat_map(|(in_time, across)| {
                NOISES.map(|noise| Covariance {
                    in_time,
                    across,
                    noise,
                })
            });
            let scored = covariances.map(|covariance| (self.surprise(&covariance), covariance));
            if let Some((_, best)) = scored.min_by(|a, b| a.0.total_cmp(&b.0)) {
                all.extend(self.under(&best, own));
            }
        }
        all
    }

    /// The probes of `range` that this end has, each with its channel.
    fn held(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        range.filter_map(|probe| Some((probe, self.hops.channels[probe]?)))
    }

    /// How alike channels are that lie so many apart, by least squares, if the fading has this `fall`
    /// in time. It is measured because a few echoes make distant channels alike again.
    fn likeness(&self, fall: &[f64]) -> Series {
        /// Draws a likeness that rests on fewer pairs than this towards 0.
        const FEW_PAIRS: f64 = 16.0;
        let count = self.hops.visits.len();
        let (mut products, mut pairs) = (zeros(count), zeros(count));
        for (probe, channel) in self.held(0..self.hops.channels.len()) {
            for (earlier, other) in self.held(probe.saturating_sub(RECENT)..probe) {
                let (apart, weight) = (channel.abs_diff(other), fall[probe - earlier]);
                for values in &self.values {
                    products[apart] += weight * values[probe] * values[earlier];
                    pairs[apart] += weight * weight;
                }
            }
        }
        series(count, |apart| match apart {
            0 => 1.0,
            _ => (products[apart] / (pairs[apart] + FEW_PAIRS)).clamp(-1.0, 1.0),
        })
    }

    /// Predicts a `probe` on its `channel` from the steps before its own.
    fn forecast(&self, (probe, channel): (usize, usize), covariance: &Covariance) -> Forecast {
        let between = |a: (usize, usize), b: (usize, usize)| {
            covariance.in_time[a.0.abs_diff(b.0)] * covariance.across[a.1.abs_diff(b.1)]
        };
        let step_start = probe - probe % self.thinning;
        let recent = step_start.saturating_sub(RECENT)..step_start;
        let visits = &self.hops.visits[channel];
        let older = &visits[..visits.partition_point(|&visit| visit < recent.start)];
        let older = older.iter().rev().take(NEIGHBOURS);
        let earlier = self.held(recent).chain(older.map(|&at| (at, channel)));
        let mut nearest = Zeroizing::new(Vec::with_capacity(RECENT + NEIGHBOURS));
        let sized = earlier.map(|other| (between((probe, channel), other).abs(), other));
        nearest.extend(sized.filter(|pair| pair.0 > 0.0));
        let closer = |a: &(f64, _), b: &(f64, _)| b.0.total_cmp(&a.0);
        if nearest.len() > NEIGHBOURS {
            nearest.select_nth_unstable_by(NEIGHBOURS, closer);
            nearest.truncate(NEIGHBOURS);
        }
        nearest.sort_unstable_by(closer);

        // The Cholesky factor of their covariances, row by row, with the forward substitution.
        let (mut factor, mut weights) = (zeros(NEIGHBOURS * NEIGHBOURS), zeros(NEIGHBOURS));
        let (mut used, mut variance) = (Vec::with_capacity(NEIGHBOURS), 1.0 + covariance.noise);
        for &(_, next) in nearest.iter() {
            let (above, row) = factor.split_at_mut(used.len() * NEIGHBOURS);
            for (index, (&other, its_row)) in used.iter().zip(above.chunks(NEIGHBOURS)).enumerate()
            {
                row[index] = (between(next, other) - dot(&row[..index], its_row)) / its_row[index];
            }
            let known = &row[..used.len()];
            let new = 1.0 + covariance.noise - dot(known, known);
            let shared = between((probe, channel), next) - dot(known, &weights);
            // A measured likeness need not be that of any field. No true one leaves less than the noise.
            let least = 0.5 * covariance.noise;
            if new > least && variance - shared * shared / new > least {
                row[used.len()] = new.sqrt();
                weights[used.len()] = shared / new.sqrt();
                variance -= shared * shared / new;
                used.push(next);
            }
        }
        for row in (0..used.len()).rev() {
            let later = (row + 1..used.len()).map(|at| factor[at * NEIGHBOURS + row] * weights[at]);
            weights[row] = (weights[row] - later.sum::<f64>()) / factor[row * NEIGHBOURS + row];
        }
        Forecast {
            probes: used.iter().map(|pair| pair.0).collect(),
            weights,
            variance,
        }
    }

    /// The nats that a value costs under `covariance`, up to a constant. Errors count by their size
    /// and have a free scale, so that a few large ones do not decide.
    fn surprise(&self, covariance: &Covariance) -> f64 {
        let stride = self.hops.channels.iter().flatten().count().div_ceil(TRIED);
        let (mut count, mut sizes, mut ln_deviations) = (0.0, 1e-12, 0.0);
        for probe in self.held(0..self.hops.channels.len()).step_by(stride) {
            let forecast = self.forecast(probe, covariance);
            for values in &self.values {
                sizes += (values[probe.0] - forecast.of(values)).abs() / forecast.variance.sqrt();
            }
            ln_deviations += 0.5 * forecast.variance.ln();
            count += 1.0;
        }
        sizes.ln() + ln_deviations / count
    }

    /// The predictors that `covariance` gives. A normal node with the mean m and the variance v
    /// tilts its cells by m/v and 1/v, where v follows the errors of late.
    fn under(&self, covariance: &Covariance, own: &Conditioned) -> [Series; 6] {
        let (len, width) = (own.nodes.len(), own.width);
        let [mut values, mut scores, mut precisions] = [(); 3].map(|()| zeros(len));
        let mut lately = series(width, |_| 1.0);
        for step in 0..len / width {
            let probes = self.held(step * self.thinning..(step + 1) * self.thinning);
            let forecasts = probes.map(|probe| (probe.0, self.forecast(probe, covariance)));
            let forecasts = Vec::from_iter(forecasts);
            if forecasts.is_empty() {
                continue;
            }
            let mean = |of: &dyn Fn(usize, &Forecast) -> f64| {
                let terms = forecasts.iter().map(|(probe, made)| of(*probe, made));
                terms.sum::<f64>() / forecasts.len() as f64
            };
            let variance = mean(&|_, made| made.variance);
            for (component, seen) in self.values.iter().enumerate() {
                let place = step * width + component;
                values[place] = mean(&|_, made| made.of(seen));
                scores[place] = mean(&|_, made| made.of(&self.scores[component]));
                precisions[place] = (variance * lately[component]).max(1e-6).recip();
                let error = mean(&|probe, _| seen[probe]) - values[place];
                lately[component] += (error * error / variance - lately[component]) / MEMORY;
            }
        }
        let weighted = |grid: &[f64]| series(len, |place| grid[place] * precisions[place]);
        [
            weighted(&values),
            weighted(&scores),
            // The filter has taken its own prediction off the node already.
            weighted(&own.predictions),
            values,
            scores,
            precisions,
        ]
    }

    /// How large the earlier scores on a step's channels were, since some channels fade more.
    fn sizes(&self, own: &Conditioned) -> Series {
        let (count, mut grid) = (self.hops.visits.len(), zeros(own.nodes.len()));
        for (component, scores) in self.scores.iter().enumerate() {
            let (mut sums, mut visits) = (zeros(count), vec![1.0; count]);
            for step in 0..grid.len() / own.width {
                let probes = || self.held(step * self.thinning..(step + 1) * self.thinning);
                let sizes = probes().map(|(_, channel)| sums[channel] / visits[channel]);
                grid[step * own.width + component] = sizes.sum();
                for (probe, channel) in probes() {
                    sums[channel] += scores[probe].powi(2) - 1.0;
                    visits[channel] += 1.0;
                }
            }
        }
        grid
    }
}
