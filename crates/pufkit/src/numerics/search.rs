//! Finding a threshold, and a maximum.

use super::dot;
use super::regression::{Series, add_scaled, series, zeros};

/// The value from `low` to `high` at which `is_too_low` stops being true, or up to `tolerance` more.
pub(crate) fn bisect(
    mut low: f64,
    mut high: f64,
    tolerance: f64,
    is_too_low: &dyn Fn(f64) -> bool,
) -> f64 {
    while high - low > tolerance {
        let middle = 0.5 * (low + high);
        *(if is_too_low(middle) {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}

/// The same between positive values, to ten digits.
pub(crate) fn solve(low: f64, high: f64, is_too_low: impl Fn(f64) -> bool) -> f64 {
    bisect(low.ln(), high.ln(), 1e-10, &|log| is_too_low(log.exp())).exp()
}

/// The maximum of a concave function of `size` weights, by the BFGS method from zero. `at` gives its
/// value and gradient. The search ends when a step promises less than `tolerance`, or else gives up.
pub(crate) fn maximise(
    size: usize,
    tolerance: f64,
    at: &dyn Fn(&[f64]) -> (f64, Series),
) -> Option<f64> {
    const MAX_STEPS: usize = 200;
    let mut weights = zeros(size);
    let (mut best, mut gradient) = at(&weights);
    let mut history = Vec::new();
    for _ in 0..MAX_STEPS {
        let mut step = direction(&gradient, &history);
        let (reached, next) = loop {
            let promised = dot(&step, &gradient);
            if promised < tolerance {
                return Some(best);
            }
            let (reached, next) = at(&series(size, |index| weights[index] + step[index]));
            if reached > best + 1e-4 * promised {
                break (reached, next);
            }
            step.iter_mut().for_each(|part| *part *= 0.3);
        };
        add_scaled(&mut weights, 1.0, &step);
        add_scaled(&mut gradient, -1.0, &next);
        let change = std::mem::replace(&mut gradient, next);
        if dot(&step, &change) > 0.0 {
            history.push((step, change));
        }
        best = reached;
    }
    None
}

/// The quasi-Newton step for `gradient`, from earlier steps and the fall in the gradient at each.
fn direction(gradient: &Series, history: &[(Series, Series)]) -> Series {
    let mut direction = gradient.clone();
    let mut shares = Vec::with_capacity(history.len());
    for (step, change) in history.iter().rev() {
        let share = dot(step, &direction) / dot(step, change);
        add_scaled(&mut direction, -share, change);
        shares.push(share);
    }
    if let Some((step, change)) = history.last() {
        let scale = dot(step, change) / dot(change, change);
        direction.iter_mut().for_each(|part| *part *= scale);
    }
    for ((step, change), share) in history.iter().zip(shares.into_iter().rev()) {
        let back = dot(change, &direction) / dot(step, change);
        add_scaled(&mut direction, share - back, step);
    }
    direction
}
