//! The exact (Clopper–Pearson) confidence interval of a rate.
//!
//! The usual route through the incomplete beta function subtracts log-gammas, which loses the
//! answer at 10¹² words. Summing the binomial terms by their ratios does not.

use super::search::bisect;

/// The 95 % interval of a probability, from `events` in `trials`. It also holds, with a little to
/// spare, where the trials stopped at that number of events.
pub(crate) fn binomial_interval(events: u64, trials: u64) -> [f64; 2] {
    // Counting the rarer outcome keeps small probabilities precise.
    if events > trials / 2 {
        let [low, high] = binomial_interval(trials - events, trials);
        return [1.0 - high, 1.0 - low];
    }
    if trials == 0 {
        return [0.0, 1.0];
    }
    let (k, n) = (events as f64, trials as f64);
    let reach = (3.0 * k.sqrt() + 5.0) / n;
    let (low, high) = ((k / n - reach).max(0.0), (k / n + reach).min(1.0));
    // The p at which at most `k` events have the probability `target`.
    let solve = |k, target| bisect(low, high, 1e-9 * reach, &|p| at_most(k, n, p) > target);
    let low = if events == 0 {
        0.0
    } else {
        solve(k - 1.0, 0.975)
    };
    [low, solve(k, 0.025)]
}

/// P(at most `k` events in `n` trials), for a `p` that makes `k` plausible.
fn at_most(k: f64, n: f64, p: f64) -> f64 {
    let odds = p / (1.0 - p);
    // The sum of the terms on one side of the k-th, relative to it. The ratio is 0 at either end.
    let side = |ratio: &dyn Fn(f64) -> f64| {
        let (mut step, mut term, mut sum) = (0.0, 1.0, 0.0);
        while term > 1e-17 * sum {
            term *= ratio(step);
            sum += term;
            step += 1.0;
        }
        sum
    };
    let below = 1.0 + side(&|step| (k - step) / ((n - k + step + 1.0) * odds));
    let above = side(&|step| (n - k - step) * odds / (k + step + 1.0));
    1.0 / (1.0 + above / below)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;

    fn assert_close(found: f64, expected: f64) {
        assert!(
            (found - expected).abs() <= 1e-6 * expected,
            "{found} for {expected}"
        );
    }

    #[test]
    fn each_end_leaves_two_and_a_half_per_cent() {
        for (events, trials) in [
            (1, 2),
            (1, 10),
            (5, 10),
            (9, 10),
            (100, 12_345),
            (700, 1000),
        ] {
            let [low, high] = binomial_interval(events, trials);
            assert_close(Binomial::new(low, trials).unwrap().sf(events - 1), 0.025);
            assert_close(Binomial::new(high, trials).unwrap().cdf(events), 0.025);
        }
    }

    #[test]
    fn no_event_and_only_events_have_closed_forms() {
        for trials in [1, 7, 1000, 10_000_000_000_000] {
            let high = -(0.025f64.ln() / trials as f64).exp_m1();
            assert_eq!(binomial_interval(0, trials)[0], 0.0);
            assert_close(binomial_interval(0, trials)[1], high);
            assert_close(binomial_interval(trials, trials)[0], 1.0 - high);
            assert_eq!(binomial_interval(trials, trials)[1], 1.0);
        }
        assert_eq!(binomial_interval(0, 0), [0.0, 1.0]);
    }

    #[test]
    fn huge_runs_reach_the_poisson_and_normal_limits() {
        // χ²(0.025; 20)/2 and χ²(0.975; 22)/2.
        let [low, high] = binomial_interval(10, 1_000_000_000_000);
        assert_close(low, 4.795_389e-12);
        assert_close(high, 18.390_356e-12);
        let [low, high] = binomial_interval(50_000_000, 100_000_000);
        assert_close(low, 0.5 - 1.959_964 * 5e-5);
        assert_close(high, 0.5 + 1.959_964 * 5e-5);
    }
}
