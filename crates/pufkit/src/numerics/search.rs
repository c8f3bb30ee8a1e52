//! Finding a least integer, a threshold, and a maximum.

use std::ops::Range;

use super::dot;
use super::regression::{Series, add_scaled, series, zeros};

/// Where a search for a [least integer](least_integer) begins.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Start {
    /// In the middle of the range.
    Middle,
    /// At a `guess`. It moves away by `stride`, and by twice as much each time, until it has passed
    /// the answer. That suits a long range, or attempts that cost more as the integer grows.
    Near { guess: usize, stride: usize },
}

/// The least integer in `range` for which `attempt` finds something, with what it found. The first
/// error ends the search.
///
/// It bisects, and so takes all integers above one that succeeds to succeed too. If they do not, the
/// answer still succeeds, and the integer before it has failed or lies outside the range.
pub(crate) fn least_integer<T, E>(
    range: Range<usize>,
    start: Start,
    mut attempt: impl FnMut(usize) -> Result<Option<T>, E>,
) -> Result<Option<(usize, T)>, E> {
    let (mut open, mut least) = (range.clone(), None);
    let (mut guess, mut stride) = match start {
        Start::Middle => (None, 0),
        Start::Near { guess, stride } => (Some(guess), stride.max(1)),
    };
    while !open.is_empty() {
        let last = open.end - 1;
        let next = guess.map_or(open.start.midpoint(last), |at| at.clamp(open.start, last));
        match attempt(next)? {
            Some(found) => (open.end, least) = (next, Some((next, found))),
            None => open.start = next + 1,
        }
        let has_failed = open.start > range.start;
        guess = match (guess, has_failed, least.is_some()) {
            (Some(_), true, false) => Some(next.saturating_add(stride)),
            (Some(_), false, true) => next.checked_sub(stride).filter(|at| open.contains(at)),
            _ => None,
        };
        stride = stride.saturating_mul(2);
    }
    Ok(least)
}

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

#[cfg(test)]
mod tests {
    use super::*;

    fn starts() -> impl Iterator<Item = Start> {
        let near = |guess| [0, 1, 3, usize::MAX].map(|stride| Start::Near { guess, stride });
        (0..12).flat_map(near).chain([Start::Middle])
    }

    /// The answer, and the integers that were tried.
    fn run(
        range: Range<usize>,
        start: Start,
        succeeds: impl Fn(usize) -> bool,
    ) -> (Option<usize>, Vec<usize>) {
        let mut tried = Vec::new();
        let Ok(found) = least_integer(range, start, |at| {
            tried.push(at);
            Ok::<_, std::convert::Infallible>(succeeds(at).then_some(10 * at))
        });
        assert!(found.is_none_or(|(at, own)| own == 10 * at));
        (found.map(|(at, _)| at), tried)
    }

    #[test]
    fn the_least_integer_is_that_of_brute_force() {
        for start in starts() {
            for range in (0..4).flat_map(|first| (0..11).map(move |end| first..end)) {
                for edge in 0..12 {
                    let (found, mut tried) = run(range.clone(), start, |at| at >= edge);
                    assert_eq!(found, range.clone().find(|&at| at >= edge), "{start:?}");
                    tried.sort_unstable();
                    assert!(tried.is_sorted_by(|a, b| a < b), "{tried:?}");
                    assert!(tried.iter().all(|at| range.contains(at)), "{tried:?}");
                }
            }
        }
    }

    #[test]
    fn successes_in_any_order_give_one_that_follows_a_failure() {
        for (start, pattern) in starts().flat_map(|start| (0..512).map(move |own| (start, own))) {
            let succeeds = |at: usize| pattern >> at & 1 == 1;
            match run(0..9, start, succeeds).0 {
                Some(at) => assert!(succeeds(at) && (at == 0 || !succeeds(at - 1))),
                None => assert!(!succeeds(8)),
            }
        }
    }

    #[test]
    fn a_good_guess_saves_attempts_and_an_error_ends_the_search() {
        let attempts = |start, edge| run(0..1 << 20, start, |at| at >= edge).1.len();
        let near = |guess| Start::Near { guess, stride: 1 };
        assert_eq!(attempts(Start::Middle, 5000), 20);
        assert_eq!(attempts(near(4999), 5000), 2);
        assert_eq!(attempts(near(5000), 5000), 2);
        assert!(attempts(near(0), 1000) <= 21 && attempts(near(2000), 1000) <= 21);
        let failing = |at| Err::<Option<()>, _>(at);
        assert_eq!(least_integer(0..9, Start::Middle, failing), Err(4));
    }
}
