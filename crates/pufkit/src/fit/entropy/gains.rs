//! What a batch of analog nodes teaches admission: the product's own flaws, and the limit of the gain.

use super::admission::{Chance, Limit};
use super::patterns::Patterns;
use super::source::Source;
use crate::compile::{Flaws, Gains};
use crate::fit::conditioning::recipe::Standardised;
use crate::fit::sample::{Recipe, Sample, Shot};
use crate::fit::{FitError, MIN_DEVICES};
use crate::numerics::regression::zeros;
use crate::numerics::statistics::{mean_square, median};
use crate::numerics::{Table, gaussian, parallel};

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

/// The patterns in the `scores` that `standardised` and `source` give for the `sample`, and the limit for
/// further devices. A first look takes only this `share` of the work.
pub(super) fn measure(
    (sample, scores): (&Sample<'_>, &Table),
    standardised: &Standardised,
    source: &Source,
    share: f64,
) -> Result<(Vec<Vec<i16>>, Limit), FitError> {
    let (recipe, patterns) = (&standardised.recipe, Patterns::of(standardised, scores));
    let quantile = |share: f32| source.quantile(share.into()) as f32;
    let gain = |(device, shot): (usize, &Shot<'_>)| {
        let flaws = Flaws {
            patterns: patterns.stored_without(device),
            ..Flaws::default()
        };
        let scratch = &mut zeros(recipe.scratch_len());
        let share = |value: f32| gaussian::cdf(source.score(value.into()));
        let gain = Gains::new(recipe, &flaws, quantile).of(&shot.nodes(recipe, scratch)?, share);
        Ok::<_, FitError>(f64::from(gain.bits()))
    };
    let devices = ((share * MOST_JUDGED as f64) as usize / scores.width()).max(MIN_DEVICES);
    let judged = sample.references.iter().take(devices.min(scores.height()));
    let gains = parallel::try_map(judged.enumerate(), gain)?;
    let mut limit = Limit::of(&gains, chance(scores.width()));
    limit.lost = limit.lost.max(patterns.too_strong(limit.bits));
    Ok((patterns.stored(), limit))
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
