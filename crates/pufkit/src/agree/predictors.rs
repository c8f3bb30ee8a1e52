//! What an attacker might predict a node from.
//!
//! Each predictor is a series over the grid that uses earlier places only. It may use their analog
//! values, which is more than an attacker who guesses label after label has.

use super::conditioning::Conditioned;
use super::regression::{
    Series, add_scaled, correlation, delayed, dot, running_mean, series, zeros,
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
    all.extend(analogues(&values, nodes, width));
    if width > 1 {
        let components = |lag| split(&delayed(nodes, lag * width), width);
        all.push(related(nodes, &components(0), |from, to| from < to));
        all.push(related(nodes, &components(1), |_, _| true));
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

/// Predicts from the correlations seen so far at every lag. The first series uses them all and
/// finds lines in the spectrum; the second uses the significant ones and finds a lone echo.
fn over_all_lags(nodes: &[f64]) -> [Series; 2] {
    // The significant lags are listed anew after this many nodes.
    const REVIEW: usize = 16;
    let len = nodes.len();
    let reversed = series(len, |place| nodes[len - 1 - place]);
    let (mut sums, mut lines, mut echoes) = (zeros(len), zeros(len), zeros(len));
    let mut found = Vec::new();
    for place in 1..len {
        // Element l of `sums` and of `past` is at lag l + 1.
        let past = &reversed[len - place..];
        if place.is_multiple_of(REVIEW) {
            let stands_out =
                |&l: &usize| sums[l].powi(2) > SIGNIFICANT.powi(2) * (place - l) as f64;
            found = (0..place).filter(stands_out).collect();
        }
        lines[place] = dot(&sums, past) / (place as f64).powf(1.5);
        let echo: f64 = found
            .iter()
            .map(|&l| sums[l] / (place - l) as f64 * past[l])
            .sum();
        echoes[place] = echo / (found.len() as f64).max(1.0).sqrt();
        add_scaled(&mut sums, nodes[place], past);
    }
    [lines, echoes]
}

/// Predicts from what followed similar pasts, which needs no model of the dynamics. The first
/// series averages the nearest short pasts; the second takes the one nearest long past, and finds
/// a replayed stretch.
fn analogues(values: &[f64], nodes: &[f64], width: usize) -> [Series; 2] {
    const FORGETTING: [f64; 2] = [0.6, 0.95];
    let steps = nodes.len() / width;
    let (mut similar, mut replayed) = (zeros(nodes.len()), zeros(nodes.len()));
    for (component, values) in split(values, width).iter().enumerate() {
        // Element l is the distance between the past now and the past l + 1 steps ago. A past
        // that reaches before the start begins far away.
        let [mut short, mut long] = FORGETTING.map(|keep| series(steps, |_| 2.0 / (1.0 - keep)));
        for step in 1..steps {
            let followed = |l: usize| nodes[(step - 1 - l) * width + component];
            let (mut nearest, mut best) = ([(f64::MAX, 0); ANALOGUES], (f64::MAX, 0));
            let distances = short.iter_mut().zip(long.iter_mut());
            for (l, ((short, long), earlier)) in
                distances.zip(values[..step].iter().rev()).enumerate()
            {
                if *short < nearest[ANALOGUES - 1].0 {
                    let rank = nearest.partition_point(|other| other.0 <= *short);
                    nearest.copy_within(rank..ANALOGUES - 1, rank + 1);
                    nearest[rank] = (*short, l);
                }
                if *long < best.0 {
                    best = (*long, l);
                }
                let apart = (values[step] - earlier) * (values[step] - earlier);
                *short = FORGETTING[0] * *short + apart;
                *long = FORGETTING[1] * *long + apart;
            }
            let place = step * width + component;
            let sum: f64 = nearest.iter().take(step).map(|near| followed(near.1)).sum();
            similar[place] = sum / ANALOGUES as f64;
            replayed[place] = followed(best.1) / (1.0 + best.0);
        }
    }
    [similar, replayed]
}
