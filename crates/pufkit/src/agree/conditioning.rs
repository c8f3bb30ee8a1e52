//! From components to nodes that are white and standard normal.
//!
//! Each series is made less skewed, and what its past predicts is taken away. The innovations
//! that are left are replaced by the normal scores of their ranks. Both ends run the same steps on
//! their own trace and exchange no fitted number.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use zeroize::Zeroizing;

use super::hopping::Hops;
use super::kriging::Probes;
use super::projection::{Components, Excerpt};
use super::recipe::{Filter, Recipe};
use crate::numerics::dot;
use crate::numerics::gaussian::quantile;
use crate::numerics::regression::{
    Series, add_scaled, combination, delayed, least_squares, running_mean, series, zeros,
};

/// The time constant, in steps, of the running mean that follows the trend.
const TREND: f64 = 32.0;
/// Residuals beyond this share of their mean size count by size and not by square, so that the
/// filter predicts the median, which is where the first region limit lies.
const HUBER: f64 = 0.5;
/// The rounds of reweighting.
const ROUNDS: usize = 4;
/// Values count as lying no further from the mean than this many deviations.
const OUTLIER: f64 = 8.0;

/// One end's view of the channel. Each series runs over the *grid*: step after step, and within a
/// step over the components.
pub(super) struct Conditioned {
    /// The number of components.
    pub width: usize,
    /// Whether this end has each place of the grid.
    pub held: Vec<bool>,
    /// The share of each place's probes that this end lacks or the recipe leaves out.
    pub gaps: Series,
    /// The values that the filter saw.
    pub values: Series,
    /// What it predicted for each.
    pub predictions: Series,
    /// The nodes, without any randomness; 0 where none is held.
    pub nodes: Series,
    /// The nodes with ties broken.
    pub dithered: Series,
    /// How many numbers were fitted to the trace.
    pub parameters: usize,
    /// The probes that the steps are made of, if they are on several channels.
    pub hopping: Option<Probes>,
}

impl Conditioned {
    /// Runs `recipe` on `excerpt`. `uniform` breaks ties, with a number from 0 to 1 for each value.
    pub fn new(excerpt: &Excerpt, recipe: &Recipe, uniform: impl FnMut(usize) -> f64) -> Self {
        let (projected, thinning) = (excerpt.project(recipe), recipe.thinning);
        let mut plain = projected.thinned(thinning);
        let mut spread = excerpt.dithered(uniform).project(recipe).thinned(thinning);
        reshape(&mut plain, &mut spread);

        let (width, steps) = (plain.series.len(), plain.held.len());
        let [mut values, mut predictions, mut nodes, mut dithered] =
            [(); 4].map(|()| zeros(width * steps));
        let mut innovations = Vec::with_capacity(width);
        for (component, (own, spread)) in plain.series.iter().zip(&spread.series).enumerate() {
            let fit = whiten(own, &plain.held, recipe.filter, &innovations, ROUNDS);
            let scale = dot(&fit.innovation, &fit.innovation).sqrt().max(1e-100);
            for step in 0..steps {
                let (place, prediction) = (step * width + component, fit.prediction[step]);
                values[place] = prediction + fit.innovation[step];
                predictions[place] = prediction;
                nodes[place] = fit.innovation[step] / scale;
                dithered[place] = (spread[step] - prediction) / scale;
            }
            innovations.push(fit.innovation);
        }
        let held: Vec<_> = (0..width * steps)
            .map(|place| plain.held[place / width])
            .collect();
        let gaps = series(width * steps, |place| {
            let block = &projected.held[place / width * thinning..][..thinning];
            block.iter().filter(|&&held| !held).count() as f64 / thinning as f64
        });
        // The filter's numbers include one mean.
        let levels = Hops::count(excerpt.hops.as_ref()) - 1;
        let probes = |hops| Probes::new(hops, &projected.series, thinning);
        Self {
            width,
            gaps,
            values,
            predictions,
            nodes: normal_scores(&nodes, &held),
            dithered: normal_scores(&dithered, &held),
            held,
            parameters: width * (recipe.filter.parameters() + levels),
            hopping: excerpt.hops.as_ref().map(probes),
        }
    }

    /// Runs `recipe` at an end whose nodes with ties broken are only assessed and never enrolled,
    /// so that a fixed seed will do.
    pub fn repeatable(excerpt: &Excerpt, recipe: &Recipe) -> Self {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(0);
        Self::new(excerpt, recipe, |_| generator.random())
    }

    /// The elements of `grid` at the places that this end has.
    pub fn held_of(&self, grid: &[f64]) -> Series {
        let mut values = Zeroizing::new(Vec::with_capacity(grid.len()));
        values.extend(
            grid.iter()
                .zip(&self.held)
                .filter(|pair| *pair.1)
                .map(|pair| pair.0),
        );
        values
    }
}

/// Scales each series to unit variance, and moves each value halfway to its normal score.
///
/// Left alone, deep fades would steer the filter. The full score would stretch the crowded levels
/// at the top of an RSSI trace, where a step is mostly rounding.
fn reshape(plain: &mut Components, spread: &mut Components) {
    let mut sorted = Zeroizing::new(Vec::with_capacity(plain.series.len() * plain.held.len()));
    for component in 0..plain.series.len() {
        let deviation = plain.variance(component).sqrt().max(1e-12);
        for own in [&mut plain.series[component], &mut spread.series[component]] {
            own.iter_mut().for_each(|value| *value /= deviation);
        }
        let held = plain.series[component].iter().zip(&plain.held);
        sorted.extend(held.filter(|pair| *pair.1).map(|pair| *pair.0));
    }
    sorted.sort_unstable_by(f64::total_cmp);
    let mut knots = Zeroizing::new(Vec::with_capacity(sorted.len()));
    let mut below = 0.0;
    for level in sorted.chunk_by(|a, b| a == b) {
        let share = level.len() as f64 / sorted.len() as f64;
        knots.push([level[0], quantile(below + 0.5 * share)]);
        below += share;
    }
    for value in plain
        .series
        .iter_mut()
        .chain(&mut spread.series)
        .flat_map(|own| own.iter_mut())
    {
        let above = knots.partition_point(|knot| knot[0] < *value);
        let score = match (knots[..above].last(), knots.get(above)) {
            (Some([x0, y0]), Some([x1, y1])) => y0 + (y1 - y0) * (*value - x0) / (x1 - x0),
            (low, high) => low.or(high).map_or(0.0, |knot| knot[1]),
        };
        *value = 0.5 * (value.clamp(-OUTLIER, OUTLIER) + score);
    }
}

/// A series split into what its past predicts and what is new.
pub(super) struct Whitened {
    /// The prediction of each step, also of one that is not held.
    pub prediction: Series,
    /// The rest; 0 at a step that is not held.
    pub innovation: Series,
    /// The coefficients of the earlier steps.
    pub lags: Series,
    /// The coefficients of the neighbours' innovations, the nearest first.
    pub neighbours: Series,
}

/// Fits `filter` to `values`, given the innovations of the `earlier` components. One round is
/// least squares; further ones move towards the median and fill lost steps with their prediction.
pub(super) fn whiten(
    values: &[f64],
    held: &[bool],
    filter: Filter,
    earlier: &[Series],
    rounds: usize,
) -> Whitened {
    let steps = values.len();
    let present = series(steps, |step| f64::from(held[step]));
    let (mut weights, mut filled) = (
        present.clone(),
        series(steps, |step| values[step] * present[step]),
    );
    let neighbours = filter.neighbours.min(earlier.len());
    let (mut prediction, mut coefficients) = (zeros(steps), zeros(0));
    for round in 0..rounds {
        if round > 0 {
            let error = series(steps, |step| (values[step] - prediction[step]).abs());
            let corner = HUBER * dot(&error, &present) / dot(&present, &present).max(1.0) + 1e-12;
            weights = series(steps, |step| present[step] / error[step].max(corner));
            filled = series(steps, |step| {
                if held[step] {
                    values[step]
                } else {
                    prediction[step]
                }
            });
        }
        let mut columns: Vec<_> = (1..=filter.order)
            .map(|lag| delayed(&filled, lag))
            .collect();
        columns.extend(earlier.iter().rev().take(neighbours).cloned());
        columns.extend((filter.order > 0).then(|| running_mean(&filled, 1, TREND)));
        columns.push(series(steps, |_| 1.0));
        coefficients = least_squares(&columns, &filled, &weights);
        prediction = combination(&columns, &coefficients, steps);
    }
    add_scaled(&mut filled, -1.0, &prediction);
    Whitened {
        prediction,
        innovation: series(steps, |step| filled[step] * present[step]),
        lags: series(filter.order, |lag| coefficients[lag]),
        neighbours: series(neighbours, |index| coefficients[filter.order + index]),
    }
}

/// The normal scores of the ranks of the `values` that are held, and 0 elsewhere.
///
/// Equal values are ranked in an order that is drawn from a digest of all values. It is the same
/// for the same trace, and tells nothing to someone who lacks the trace.
pub(super) fn normal_scores(values: &[f64], held: &[bool]) -> Series {
    let mut bytes = Zeroizing::new(Vec::with_capacity(8 * values.len()));
    bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    let mut generator = Xoshiro256PlusPlus::from_seed(pufkit_core::helper_digest(&bytes));
    let ties = series(values.len(), |_| generator.random());
    let mut order = Zeroizing::new(Vec::with_capacity(values.len()));
    order.extend((0..values.len()).filter(|&place| held[place]));
    order.sort_unstable_by(|&a, &b| {
        let by_value = values[a].total_cmp(&values[b]);
        by_value.then(ties[a].total_cmp(&ties[b]))
    });
    let mut scores = zeros(values.len());
    for (rank, &place) in order.iter().enumerate() {
        scores[place] = quantile((rank as f64 + 0.5) / order.len() as f64);
    }
    scores
}
