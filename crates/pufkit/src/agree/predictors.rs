//! What an attacker might predict a node from.
//!
//! Each predictor is a series over the grid that uses earlier places only, and numbers that are
//! fitted to the whole trace. It may use analog values, which is more than an attacker who guesses
//! label after label has.

use super::conditioning::Conditioned;
use crate::numerics::dot;
use crate::numerics::regression::{
    Series, add_scaled, correlation, delayed, orthonormal, running_mean, series, zeros,
};

/// The earlier steps that enter one by one.
const LAGS: usize = 24;
/// The earlier steps that enter as products.
const PRODUCT_LAGS: usize = 6;
/// A correlation counts as found once it is this many standard errors from 0.
const SIGNIFICANT: f64 = 4.0;
/// How many similar pasts are averaged.
const ANALOGUES: usize = 16;
/// The steps before and after a probe at which an eavesdropper's values are tried.
const OVERHEARD_LAGS: usize = 4;

/// The predictors from the trace's own past.
pub(super) fn from_the_past(own: &Conditioned) -> Vec<Series> {
    let (len, width, nodes) = (own.nodes.len(), own.width, &own.nodes);
    let product = |a: &[f64], b: &[f64]| series(len, |place| a[place] * b[place]);
    let values = series(len, |place| own.values[place].clamp(-4.0, 4.0));
    let lagged: Vec<_> = (1..=LAGS)
        .map(|lag| delayed(&values, lag * width))
        .collect();
    let sizes = series(len, |place| {
        if own.held[place] {
            nodes[place].abs() - 0.8
        } else {
            0.0
        }
    });

    // Bias, trends, and spells of calm and of motion.
    let mut all = vec![series(len, |_| 1.0)];
    for memory in [8.0, 32.0, 128.0] {
        let spell = running_mean(&sizes, width, memory);
        all.extend([
            running_mean(nodes, width, memory),
            product(&spell, &own.predictions),
            spell,
        ]);
    }
    all.extend([delayed(&sizes, width), running_mean(&sizes, 1, 4.0)]);
    // A node is larger after a gap, and where few probes are averaged. The offer says where.
    let gaps = &own.gaps;
    all.extend([0, 1, 2].map(|lag| delayed(gaps, lag * width)));
    all.extend([product(gaps, gaps), running_mean(gaps, width, 8.0)]);
    // The shape of a fade, and where a prediction falls among the radio's levels.
    for (lag, a) in lagged[..PRODUCT_LAGS].iter().enumerate() {
        all.extend(lagged[lag..PRODUCT_LAGS].iter().map(|b| product(a, b)));
    }
    all.extend(lagged[..3].iter().map(|a| product(a, &product(a, a))));
    for knot in [-1.0, -0.5, 0.0, 0.5, 1.0] {
        all.push(series(len, |place| {
            (own.predictions[place] - knot).max(0.0)
        }));
    }
    all.extend(lagged);
    all.push(drifting_filter(nodes, width));
    all.extend(over_all_lags(nodes));
    all.push(spectral_lines(nodes));
    all.extend(analogues(&values, nodes, width));
    if width > 1 {
        let components = |lag| split(&delayed(nodes, lag * width), width);
        all.push(related(nodes, &components(0), |from, to| from < to));
        all.push(related(nodes, &components(1), |_, _| true));
    }
    if let Some(probes) = &own.hopping {
        all.extend(probes.predictors(own));
    }
    all
}

/// The predictors from the trace of an eavesdropper, who knows all of it.
pub(super) fn from_an_eavesdropper(own: &Conditioned, hers: &Conditioned) -> Vec<Series> {
    let (len, width) = (own.nodes.len(), own.width);
    let mut all = vec![
        hers.nodes.clone(),
        series(len, |place| hers.nodes[place].abs()),
        series(len, |place| hers.values[place].powi(2)),
    ];
    for shift in 0..=2 * OVERHEARD_LAGS {
        all.push(series(len, |place| {
            let from = (place + shift * width).checked_sub(OVERHEARD_LAGS * width);
            from.and_then(|from| hers.values.get(from))
                .map_or(0.0, |&value| value)
        }));
    }
    // Her correlation may come and go as she moves.
    let agreement = series(len, |place| own.nodes[place] * hers.nodes[place]);
    let lately = running_mean(&agreement, width, 128.0);
    all.push(series(len, |place| lately[place] * hers.nodes[place]));
    if width > 1 {
        all.push(related(&own.nodes, &split(&hers.nodes, width), |_, _| true));
    }
    all
}

/// The series of each component of `grid`.
fn split(grid: &[f64], width: usize) -> Vec<Series> {
    let component = |index| series(grid.len() / width, |step| grid[step * width + index]);
    (0..width).map(component).collect()
}

/// Predicts each component of `nodes` from those `sources` that it is allowed to use and is
/// significantly correlated with, one after another. This finds what is peculiar to one pair, such
/// as a repeated column or a rotation.
fn related(nodes: &[f64], sources: &[Series], allowed: impl Fn(usize, usize) -> bool) -> Series {
    let width = sources.len();
    let threshold = SIGNIFICANT / ((nodes.len() / width) as f64).sqrt();
    let mut left = split(nodes, width);
    for (to, rest) in left.iter_mut().enumerate() {
        for (from, source) in sources.iter().enumerate() {
            if allowed(from, to) && correlation(rest, source).abs() > threshold.min(0.9) {
                let share = dot(rest, source) / dot(source, source);
                add_scaled(rest, -share, source);
            }
        }
    }
    series(nodes.len(), |place| {
        nodes[place] - left[place % width][place / width]
    })
}

/// Predicts from the correlations of the last few hundred nodes, which follow a change of pace.
fn drifting_filter(nodes: &[f64], width: usize) -> Series {
    const MEMORY: f64 = 256.0;
    let mut prediction = zeros(nodes.len());
    for lag in 1..=LAGS / 2 {
        let earlier = delayed(nodes, lag * width);
        let products = series(nodes.len(), |place| nodes[place] * earlier[place]);
        let lately = running_mean(&products, 1, MEMORY);
        for (place, sum) in prediction.iter_mut().enumerate() {
            *sum += lately[place] * earlier[place];
        }
    }
    prediction
}

/// Predicts from the correlations at every lag. The first series uses all of them as seen so far,
/// and finds what is spread over many. The second uses those that are significant in the end, and
/// finds a lone echo from its start. The third is the share of the variance that this explains.
fn over_all_lags(nodes: &[f64]) -> [Series; 3] {
    let len = nodes.len();
    let reversed = series(len, |place| nodes[len - 1 - place]);
    let [mut sums, mut spread, mut echoes, mut explained] = [(); 4].map(|()| zeros(len));
    for place in 1..len {
        // Element l of `sums` and of `past` is at lag l + 1.
        let past = &reversed[len - place..];
        spread[place] = dot(&sums, past) / (place as f64).powf(1.5);
        add_scaled(&mut sums, nodes[place], past);
    }
    let stands_out = |&lag: &usize| sums[lag - 1].powi(2) > 2.0 * rare(len) * (len - lag) as f64;
    for lag in (1..len).filter(stands_out) {
        let share = sums[lag - 1] / (len - lag) as f64;
        add_scaled(&mut echoes[lag..], share, nodes);
        explained[lag..]
            .iter_mut()
            .for_each(|sum| *sum += share * share);
    }
    [spread, echoes, explained]
}

/// The log-likelihood ratio that the best of this many `tries` seldom reaches by chance.
fn rare(tries: usize) -> f64 {
    (tries as f64).ln() + 3.0
}

/// The sum of the sinusoids that stand out of the periodogram.
fn spectral_lines(nodes: &[f64]) -> Series {
    const MOST_LINES: usize = 64;
    // Goertzel's recurrence for all frequencies at once, at half the spacing of the DFT.
    let len = nodes.len();
    let rate = |bin: f64| std::f64::consts::PI * bin / len as f64;
    let twice_cos: Vec<_> = (0..=len).map(|bin| 2.0 * rate(bin as f64).cos()).collect();
    let (mut last, mut before) = (zeros(len + 1), zeros(len + 1));
    for &node in nodes {
        let (now, then) = (&last[..], &mut before[..]);
        for bin in 0..=len {
            then[bin] = node + twice_cos[bin] * now[bin] - then[bin];
        }
        std::mem::swap(&mut last, &mut before);
    }
    let size = series(len + 1, |bin| {
        let (a, b) = (last[bin], before[bin]);
        ((a * a + b * b - twice_cos[bin] * a * b).max(0.0) / len as f64).sqrt()
    });
    let is_peak = |&bin: &usize| {
        size[bin].powi(2) > rare(len) && size[bin] > size[bin - 1].max(size[bin + 1])
    };
    let mut peaks: Vec<_> = (1..len).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| size[b].total_cmp(&size[a]));
    let mut rest = series(len, |place| nodes[place]);
    for &bin in peaks.iter().take(MOST_LINES) {
        // The line lies at the top of the parabola through the peak and its neighbours.
        let (below, above) = (size[bin - 1], size[bin + 1]);
        let rate = rate(bin as f64 + 0.5 * (above - below) / (2.0 * size[bin] - below - above));
        for wave in orthonormal(
            [f64::sin, f64::cos].map(|wave| series(len, |place| wave(rate * place as f64))),
        ) {
            let share = dot(&rest, &wave);
            add_scaled(&mut rest, -share, &wave);
        }
    }
    series(len, |place| nodes[place] - rest[place])
}

/// Predicts from what followed similar pasts, which needs no model of the dynamics. The first
/// series averages the nearest short pasts; the second takes the one nearest long past, and finds
/// a replayed stretch under noise. The third takes a short past that matches all but exactly, and
/// finds a clean replay within a few steps.
fn analogues(values: &[f64], nodes: &[f64], width: usize) -> [Series; 3] {
    const EXACT: f64 = 0.02;
    const FORGETTING: [f64; 2] = [0.6, 0.95];
    let steps = nodes.len() / width;
    let [mut similar, mut replayed, mut copied] = [(); 3].map(|()| zeros(nodes.len()));
    for (component, values) in split(values, width).iter().enumerate() {
        // Element l is the distance between the past now and the past l + 1 steps ago. A past
        // that reaches before the start begins far away.
        let [mut short, mut long] = FORGETTING.map(|keep| series(steps, |_| 2.0 / (1.0 - keep)));
        let reversed = series(steps, |step| values[steps - 1 - step]);
        for step in 1..steps {
            let followed = |l: usize| nodes[(step - 1 - l) * width + component];
            let (mut nearest, mut best) = ([(f64::MAX, 0); ANALOGUES], (f64::MAX, 0));
            let (short, long) = (&mut short[..step], &mut long[..step]);
            for run in 0..step.div_ceil(RUN) {
                let furthest = nearest[ANALOGUES - 1].0;
                for (l, &short) in run_with(short, run, |short| short < furthest) {
                    if short < nearest[ANALOGUES - 1].0 {
                        let rank = nearest.partition_point(|other| other.0 <= short);
                        nearest.copy_within(rank..ANALOGUES - 1, rank + 1);
                        nearest[rank] = (short, l);
                    }
                }
                for (l, &long) in run_with(long, run, |long| long < best.0) {
                    if long < best.0 {
                        best = (long, l);
                    }
                }
            }
            let (now, past) = (values[step], &reversed[steps - step..]);
            for ((short, long), earlier) in short.iter_mut().zip(long).zip(past) {
                let apart = (now - earlier) * (now - earlier);
                *short = FORGETTING[0] * *short + apart;
                *long = FORGETTING[1] * *long + apart;
            }
            let place = step * width + component;
            let sum: f64 = nearest.iter().take(step).map(|near| followed(near.1)).sum();
            similar[place] = sum / ANALOGUES as f64;
            replayed[place] = followed(best.1) / (1.0 + best.0);
            copied[place] = followed(nearest[0].1) * f64::from(nearest[0].0 < EXACT);
        }
    }
    [similar, replayed, copied]
}

/// The values that [`run_with`] tests at once.
pub(super) const RUN: usize = 32;

/// The places and values of this `run` of `values`, or none if no value in it passes `test`. A search
/// for the best few passes over most runs, and this test has no branch, so it runs on vectors.
#[inline]
pub(super) fn run_with<F: Fn(f64) -> bool>(
    values: &[f64],
    run: usize,
    test: F,
) -> std::iter::Zip<std::ops::RangeFrom<usize>, std::slice::Iter<'_, f64>> {
    let rest = &values[run * RUN..];
    let passes = |whole: &[f64; RUN]| whole.iter().fold(false, |any, &value| any | test(value));
    let kept = match rest.first_chunk() {
        Some(whole) if passes(whole) => &whole[..],
        Some(_) => &[],
        None => rest,
    };
    (run * RUN..).zip(kept)
}
