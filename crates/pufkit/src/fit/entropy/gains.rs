//! What a batch of analog nodes teaches admission: the product's own flaws, and the limit of the gain.

use pufkit_device::analog::MAX_PATTERNS;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::FOLDS;
use super::admission::{Chance, Limit};
use super::dependence::factors;
use super::source::Source;
use crate::compile::{Flaws, Gains};
use crate::fit::sample::{Recipe, Sample, Shot};
use crate::fit::{FitError, MIN_DEVICES};
use crate::numerics::regression::{Series, add_scaled, zeros};
use crate::numerics::statistics::{mean_square, median};
use crate::numerics::{Table, dot, gaussian, parallel};

/// The work on a device's gain grows with its nodes. Only so many are judged in all, though always a few devices.
const MOST_JUDGED: usize = 1 << 16;

/// The gain of so many ideal `nodes`. The test below holds this against a count.
fn chance(nodes: usize) -> Chance {
    // The best of the partners grows with the log of their number. From 128 nodes on, there are also
    // 16 bins, columns and stretches, whose evidence scatters more. The tail is longer than a gamma
    // law's, so the variance is taken up to half as high again as it is.
    let (variance, more) = if nodes < 128 {
        (6.0, 0.0)
    } else {
        (5.0 + 1024.0 / nodes as f64, 2.0)
    };
    Chance {
        mean: 6.0,
        variance,
        toll: 1.5 * (nodes as f64).log2() - 2.0 + more,
        room: (nodes as f64 / 32.0).min(16.0),
    }
}

/// The patterns in the `scores` that `recipe` and `source` give for the `sample`, and the limit for further
/// devices. A first look takes only this `share` of the work.
pub(super) fn measure(
    (sample, scores): (&Sample<'_>, &Table),
    recipe: &Recipe,
    source: &Source,
    share: f64,
) -> Result<(Vec<Vec<i16>>, Limit), FitError> {
    let factors = factors(scores, MAX_PATTERNS, MIN_DEVICES);
    let stored = |pattern: &[f64], signal: f64| {
        let length = (dot(pattern, pattern) / emphasis(signal)).sqrt();
        Vec::from_iter(pattern.iter().map(|own| Flaws::stored(own / length)))
    };
    let quantile = |share: f32| source.quantile(share.into()) as f32;
    let gain = |(shot, own): (&Shot<'_>, &[f64])| {
        // A pattern fits the devices that it came from, so each meets what the others make of it.
        let of_others = |(unit, signal): &(Series, f64)| {
            let energy: f64 = scores.rows().map(|row| dot(row, unit).powi(2)).sum();
            let mut pattern = unit.clone();
            add_scaled(&mut pattern, -dot(own, unit) / energy, own);
            stored(&pattern, *signal)
        };
        let flaws = Flaws {
            patterns: factors.iter().map(of_others).collect(),
            ..Flaws::default()
        };
        let scratch = &mut zeros(recipe.scratch_len());
        let share = |value: f32| gaussian::cdf(source.score(value.into()));
        let gain = Gains::new(recipe, &flaws, quantile).of(&shot.nodes(recipe, scratch)?, share);
        Ok::<_, FitError>(f64::from(gain.bits()))
    };
    let devices = ((share * MOST_JUDGED as f64) as usize / scores.width()).max(MIN_DEVICES);
    let judged = sample.references.iter().zip(scores.rows()).take(devices);
    let gains = parallel::try_map(judged, gain)?;
    let patterns = factors.iter().map(|(unit, signal)| stored(unit, *signal));
    let mut limit = Limit::of(&gains, chance(scores.width()));
    if !factors.is_empty() {
        limit.lost = limit.lost.max(too_strong(scores, limit.bits));
    }
    Ok((patterns.collect(), limit))
}

/// Of a further device's strength a pattern sees only the part that its own `signal` has. So what it
/// explains is raised by that, as far as the largest weight allows.
fn emphasis(signal: f64) -> f64 {
    1.0 / signal.max(0.26)
}

/// The share of further devices on which one pattern of these `scores` alone gains more than these `bits`.
///
/// A pattern with e times the energy of all the rest gains n/2 · log2(1 + e). The usual e is measured on
/// devices that the pattern was not made from. If its strength is Gaussian, a further device's e over that
/// follows Fisher's law, which covers a batch that happens to be mild.
fn too_strong(scores: &Table, bits: usize) -> f64 {
    let devices = scores.height();
    let mut usual = [0.0; MAX_PATTERNS];
    for fold in 0..FOLDS {
        let (out, trained): (Vec<usize>, Vec<usize>) =
            (0..devices).partition(|device| device % FOLDS == fold);
        let patterns = factors(&scores.select(&trained), MAX_PATTERNS, trained.len());
        for (usual, (unit, signal)) in usual.iter_mut().zip(patterns) {
            for row in scores.select(&out).rows() {
                let along = dot(row, &unit).powi(2);
                *usual += emphasis(signal) * along / (dot(row, row) - along) / devices as f64;
            }
        }
    }
    let most = (2.0 * bits as f64 / scores.width() as f64).exp2() - 1.0;
    let law = FisherSnedecor::new(1.0, devices as f64).expect("both are positive");
    let found = usual.iter().filter(|&&usual| usual > 0.0);
    found.map(|usual| law.sf(most / usual)).sum()
}

/// Adds the checks of the `sample`'s table of challenges to `flaws`, if it has one.
pub(crate) fn add_checks(
    flaws: &mut Flaws,
    sample: &Sample<'_>,
    recipe: &Recipe,
) -> Result<(), FitError> {
    /// A check may give so many times what the median device's do.
    const DEVIATIONS: f64 = 8.0;
    /// It may always give this share of what a pattern would that fills the nodes.
    const HARMLESS: f64 = 0.25;
    let Some((checks, of_a_pattern)) = sample.elements.and_then(|own| own.checks(recipe)) else {
        return Ok(());
    };
    flaws.checks = checks;
    let (scratch, mut sizes) = (&mut zeros(recipe.scratch_len()), Vec::new());
    for shot in sample.measured().thinned(64, 0).singles() {
        let gain = shot.nodes(recipe, scratch)?.gain();
        sizes.push(mean_square(&flaws.misfits(recipe, &shot.readout(), gain)).sqrt());
    }
    flaws.most_misfit = (DEVIATIONS * median(&sizes))
        .max(HARMLESS * of_a_pattern)
        .min(100.0) as f32;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::statistics::{mean, variance};

    fn ideal_gains(nodes: usize, devices: usize, has_common_part: bool) -> Vec<f64> {
        let mut recipe = Recipe::identity(nodes);
        recipe
            .common
            .resize(nodes * usize::from(has_common_part), 0.0);
        let gains = Gains::new(&recipe, &Flaws::default(), |share| {
            gaussian::quantile(share.into()) as f32
        });
        let gain = |row: &[f64]| {
            let nodes = recipe.apply(&crate::Readout::new(row), &mut []).unwrap();
            gains.of(&nodes, |z| gaussian::cdf(z.into())).bits().into()
        };
        Vec::from_iter(Table::gaussian(devices, nodes, 1).rows().map(gain))
    }

    #[test]
    #[ignore = "slow"]
    fn ideal_nodes_have_the_gain_that_chance_is_taken_to_give() {
        for (nodes, devices, has_common_part) in
            [(64, 400, false), (256, 200, true), (700, 60, false)]
        {
            let (counted, chance) = (ideal_gains(nodes, devices, has_common_part), chance(nodes));
            let beyond = mean(&counted) - 0.5 - chance.toll - chance.mean;
            assert!(beyond.abs() < 1.5, "{nodes}: {beyond}");
            let ratio = variance(&counted) / chance.variance;
            assert!((0.3..1.3).contains(&ratio), "{nodes}: {ratio}");
        }
    }
}
