//! How the level of the noise varies between devices and between boots, for any kind of source.
//!
//! The level of one readout scatters by chance, since it comes from a few hundred errors. The failure
//! bound covers that scatter already, so each term of a [`Law`] gets what exceeds it. A term's
//! scale is the least that has the batch's variance and leaves nothing in the batch an outlier.

use std::f64::consts::{LN_2, PI};

use super::largest;
use crate::numerics::gaussian;
use crate::numerics::statistics::{
    CONFIDENCE, DOUBT, chi_square, decibels, mean, mean_square, sorted, variance,
};
use crate::reliability::fleet::{Curve, Fleet, Growth, Law};

/// The doubt of a plain estimate, as against a confidence limit.
const EVEN_ODDS: f64 = 0.5;

/// The levels of the later readouts under one condition.
#[derive(Clone, Debug)]
pub(crate) struct Levels {
    /// Each device's place in the batch, and the level of each of its readouts.
    pub(crate) devices: Vec<(usize, Vec<f64>)>,
    /// The variance that one level has by chance,
    pub(crate) chance: f64,
    /// and that of a device's mean, whose readouts share an enrolment and much of their drift.
    pub(crate) chance_of_mean: f64,
    /// The readouts that were disturbed before the nodes were made, counted through all devices.
    pub(crate) disturbed: Vec<usize>,
}

impl Levels {
    fn means(&self) -> Vec<f64> {
        self.devices.iter().map(|own| mean(&own.1)).collect()
    }

    fn readouts(&self) -> usize {
        self.devices.iter().map(|own| own.1.len()).sum()
    }

    fn readouts_each(&self) -> f64 {
        self.readouts() as f64 / self.devices.len() as f64
    }

    /// The level of the noisiest device.
    pub(crate) fn noisiest(&self) -> f64 {
        let (means, chance) = (self.means(), self.chance_of_mean);
        let worst = *largest(&means, |&mean| mean);
        // Empirical Bayes, but never by more than chance can explain.
        let luck = (worst - mean(&means)) * chance / variance(&means).max(chance).max(1e-18);
        worst - luck.min(2.0 * chance.sqrt())
    }

    /// Each readout against the others of its device.
    fn within_devices(&self) -> Deviations {
        let each = self.readouts_each();
        let chance = (self.chance - self.chance_of_mean).max(0.0) * each / (each - 1.0).max(1e-9);
        Deviations::of(self.devices.iter().map(|own| own.1.as_slice()), chance)
    }

    /// The least scale of the boots' term under which the noise of a disturbed readout grows with its
    /// rarity, down to the `failure` rate. All of that noise counts, but for what chance may have
    /// added, since the nodes cannot show how much of it is the disturbance.
    fn hidden_scale(&self, doubt: f64, failure: f64) -> f64 {
        let sizes = self.devices.iter().flat_map(|(_, own)| {
            let usual = mean(own) + CONFIDENCE * self.chance.sqrt();
            own.iter().map(move |level| (level - usual).max(0.0).exp())
        });
        let sizes = Vec::from_iter(sizes);
        let rarity = -share_beyond(1, sizes.len(), 1.0 - doubt).ln();
        // The deviation is 1 + scale · rarity times the usual one.
        let scale = |&row: &usize| sizes[row] / rarity - 1.0 / -failure.ln();
        self.disturbed.iter().map(scale).fold(0.0, f64::max)
    }

    /// Each device's first readout against the one that it has under an `other` condition.
    fn against(&self, other: &Self) -> Deviations {
        let change = |(place, own): &(usize, Vec<f64>)| {
            let found = other
                .devices
                .binary_search_by_key(place, |own| own.0)
                .ok()?;
            Some((own[0] - other.devices[found].1[0]) / 2f64.sqrt())
        };
        let changes = Vec::from_iter(self.devices.iter().filter_map(change));
        Deviations::of([changes.as_slice()], 0.5 * (self.chance + other.chance))
    }
}

/// Samples of one term, each with chance added.
struct Deviations {
    values: Vec<f64>,
    freedom: usize,
    /// The variance of what chance adds.
    chance: f64,
}

impl Deviations {
    /// Those of each value from the mean of its group, scaled up for what that mean takes.
    fn of<'a>(groups: impl IntoIterator<Item = &'a [f64]>, chance: f64) -> Self {
        let (mut values, mut freedom) = (Vec::new(), 0);
        for group in groups.into_iter().filter(|group| group.len() > 1) {
            let (centre, count) = (mean(group), group.len() as f64);
            let factor = (count / (count - 1.0)).sqrt();
            values.extend(group.iter().map(|value| factor * (value - centre)));
            freedom += group.len() - 1;
        }
        Self {
            values,
            freedom,
            chance,
        }
    }

    /// The term's variance: that of the samples at even odds, and else its upper limit with that `doubt`.
    fn variance(all: &[Self], doubt: f64) -> f64 {
        let freedom: f64 = all.iter().map(|own| own.freedom as f64).sum();
        if freedom == 0.0 {
            return 0.0;
        }
        let pooled = |of: fn(&Self) -> f64| {
            let weighted = all.iter().map(|own| of(own) * own.freedom as f64);
            weighted.sum::<f64>() / freedom
        };
        let (found, chance) = (
            pooled(|own| mean_square(&own.values)),
            pooled(|own| own.chance),
        );
        let limit = |freedom: f64| (found / chi_square(freedom, doubt) - chance).max(0.0);
        if doubt == EVEN_ODDS {
            return (found - chance).max(0.0);
        }
        // A small batch is often calm by luck. Squares of logistic numbers scatter 1.6 times as much
        // as those of normal ones, in variance.
        let share = limit(freedom) / (limit(freedom) + chance).max(f64::MIN_POSITIVE);
        limit(freedom / (1.0 + 0.6 * share * share))
    }

    /// The least scale of an exponential tail that reaches the largest, the second, the fourth and so
    /// on as often as they occur, with that `doubt` about how often. Only so much of each counts as
    /// chance cannot explain.
    fn tail(&self, doubt: f64) -> f64 {
        let (order, count) = (sorted(&self.values), self.values.len());
        let scale = |rank: usize| {
            let by_chance = gaussian::quantile(share_beyond(rank, count, DOUBT)).powi(2);
            let shown = order[count - rank].max(0.0).powi(2) - self.chance * by_chance;
            shown.max(0.0).sqrt() / -share_beyond(rank, count, 1.0 - doubt).ln()
        };
        let ranks = std::iter::successors(Some(1), |rank| Some(2 * rank));
        let ranks = ranks.take_while(|rank| 4 * rank <= count);
        ranks.map(scale).fold(0.0, f64::max)
    }
}

/// With this `probability`, less than so large a share of a population exceeds the value that is
/// number `rank` from the top among `count` drawn.
fn share_beyond(rank: usize, count: usize, probability: f64) -> f64 {
    let expected = rank as f64 * chi_square(2.0 * rank as f64, probability);
    -(-expected / count as f64).exp_m1()
}

/// The places of the `deviations` that a logistic distribution of their mean size hardly reaches.
pub(crate) fn outliers(deviations: &[f64]) -> Vec<usize> {
    let sizes = Vec::from_iter(deviations.iter().map(|own| own.abs()));
    let most = mean(&sizes) / (2.0 * LN_2) * (deviations.len() as f64 / DOUBT).ln();
    (0..sizes.len())
        .filter(|&place| deviations[place] > most)
        .collect()
}

/// The scale of the logistic distribution that has this `variance`.
fn logistic_scale(variance: f64) -> f64 {
    (3.0 * variance).sqrt() / PI
}

/// What the readouts of all `conditions` show of the boots' term.
fn between_boots(conditions: &[Levels]) -> Vec<Deviations> {
    let repeated = Vec::from_iter(conditions.iter().map(Levels::within_devices));
    if repeated.iter().any(|own| own.freedom > 0) {
        return repeated;
    }
    // One error of each device holds more than the boot's term: the device's too, or else how two
    // conditions differ on it. The quietest conditions add least.
    let mut quietest = Vec::from_iter(conditions);
    quietest.sort_by(|a, b| mean(&a.means()).total_cmp(&mean(&b.means())));
    let alone = Deviations::of([quietest[0].means().as_slice()], quietest[0].chance);
    let paired = quietest.get(1).map(|other| quietest[0].against(other));
    let size = |own: &Deviations| Deviations::variance(std::slice::from_ref(own), DOUBT);
    let is_less = |paired: &Deviations| paired.freedom > 0 && size(paired) < size(&alone);
    vec![paired.filter(is_less).unwrap_or(alone)]
}

/// The law under each of the `conditions`. They share the boots' term, which is an upper confidence
/// limit unless disturbances that the batch does not show are `assumed` away.
fn laws(conditions: &[Levels], growth: Growth, assumed: bool, failure: f64) -> Vec<Law> {
    let (mut boots, doubt) = (
        between_boots(conditions),
        if assumed { EVEN_ODDS } else { DOUBT },
    );
    let values = boots.iter_mut().flat_map(|own| &mut own.values);
    values.for_each(|value| *value = growth.number(*value));
    let tails = boots.iter().map(|own| own.tail(doubt));
    let hidden = conditions
        .iter()
        .map(|own| own.hidden_scale(doubt, failure));
    let boot = tails.chain(hidden).fold(
        logistic_scale(Deviations::variance(&boots, doubt)),
        f64::max,
    );

    // Eight devices leave their spread in doubt by a factor of 2.4, and twenty by 1.6. That is left to
    // the tail, which lies 1.6 times as far out as a normal one at 1e-6 and 1.9 times at 1e-9.
    let law = |levels: &Levels| {
        let means = levels.means();
        let of_boots = (PI * boot).powi(2) / 3.0 / levels.readouts_each();
        let devices = [Deviations::of(
            [means.as_slice()],
            levels.chance_of_mean + of_boots,
        )];
        let of_median = variance(&means).max(levels.chance_of_mean) / means.len() as f64;
        let spread = logistic_scale(Deviations::variance(&devices, EVEN_ODDS) + of_median);
        let has_outlier = !outliers(&devices[0].values).is_empty();
        let tail = if has_outlier {
            devices[0].tail(EVEN_ODDS)
        } else {
            0.0
        };
        Law {
            median: mean(&means),
            device: spread.max(tail),
            boot,
            growth,
        }
    };
    conditions.iter().map(law).collect()
}

/// The noise of a fleet as a batch shows it, and what that asks of a code.
#[derive(Clone, Debug)]
pub(crate) struct Variation {
    pub(crate) fleet: Fleet,
    /// About the deviation of the noise that a code must be built for.
    pub(crate) sigma: f64,
    /// The law that asks for so much.
    hardest: Law,
    devices: usize,
    /// The fewest later readouts that a condition has, and the most that a device has under one.
    readouts: (usize, f64),
}

impl Variation {
    /// Fits the conditions of each of the `enrolments`, of which the first is the one to expect. The
    /// code has these `nodes`, and the `failure` rate to meet.
    pub(crate) fn fit(
        enrolments: &[&[Levels]],
        (nodes, is_one_bit): (usize, bool),
        assumed: bool,
        failure: f64,
    ) -> Self {
        let growth = match is_one_bit {
            true => Growth::Quickening,
            false => Growth::Slowing,
        };
        let measured = enrolments.iter().filter(|own| !own.is_empty());
        let fleet = Fleet(
            measured
                .flat_map(|own| laws(own, growth, assumed, failure))
                .collect(),
        );
        let (sigma, hardest) = fleet.sigma(Curve::usual_width(nodes, is_one_bit), failure);
        let conditions = || enrolments[0].iter();
        Self {
            fleet,
            sigma,
            hardest,
            devices: conditions()
                .map(|own| own.devices.len())
                .fold(0, usize::max),
            readouts: (
                conditions()
                    .map(Levels::readouts)
                    .fold(usize::MAX, usize::min),
                conditions().map(Levels::readouts_each).fold(0.0, f64::max),
            ),
        }
    }

    /// The note that says what the failure rate is a mean over, and how much of that was seen.
    pub(crate) fn note(&self) -> String {
        let spread_db = |scale: f64| decibels((-scale * PI / 3f64.sqrt()).exp());
        // So rare an event is missing from the batch with the probability `DOUBT`.
        let rarest = |count: usize| (1.0 / (1.0 - DOUBT.powf(1.0 / count as f64))).floor();
        format!(
            "The failure rate is a mean over devices and readouts, whose noise is taken to vary with exponential tails: by {:.1} dB between devices, and by {:.1} dB between readouts. These measurements would reveal a problem that affects 1 device in {} or 1 readout in {} under a condition, at 99 % confidence. A rarer one may be missed.",
            spread_db(self.hardest.device),
            spread_db(self.hardest.boot),
            rarest(self.devices),
            rarest(self.readouts.0),
        )
    }

    /// Why the code must be built for far more noise than the `worst` device has, and what helps. `None`
    /// unless it is twice as much.
    pub(crate) fn remedy(&self, worst: f64) -> Option<String> {
        let cause = match self.hardest.boot > self.hardest.device {
            true if self.readouts.1 <= 1.0 => {
                "the readouts are too few to tell a noisy device from a disturbance that all nodes share; three or more readouts of each device would tell"
            }
            true => {
                "some readouts may be far noisier than others, as they are when all nodes share a disturbance of the supply or of a counter; remove its cause, or take more readouts of each device to show how rare it is"
            }
            false => {
                "some devices are far noisier than others, or were disturbed at enrolment; find the cause, or measure more devices and more readouts of each device"
            }
        };
        (self.sigma > 2.0 * worst).then(|| {
            format!(
                "to meet the failure rate, the code must allow for {:.0} dB more noise than the noisiest device has, because {cause}. A higher failure rate needs less",
                decibels(worst / self.sigma),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::Table;

    const CHANCE: f64 = 0.04;

    /// Simulated levels, with normal terms of these deviations.
    fn levels((devices, readouts): (usize, usize), device: f64, boot: f64) -> Levels {
        let draws = Table::gaussian(devices, readouts + 1, 1);
        let of_device = |own: &[f64]| {
            let level = |draw: &f64| device * own[0] + boot.hypot(CHANCE) * draw;
            own[1..].iter().map(level).collect()
        };
        Levels {
            devices: draws.rows().map(of_device).enumerate().collect(),
            chance: CHANCE * CHANCE,
            chance_of_mean: CHANCE * CHANCE / readouts as f64,
            disturbed: Vec::new(),
        }
    }

    fn law(levels: &Levels) -> Law {
        laws(std::slice::from_ref(levels), Growth::Slowing, false, 1e-6)[0]
    }

    #[test]
    fn each_term_gets_its_own_variation_and_chance_gives_only_doubt() {
        let devices = law(&levels((400, 10), 0.1, 0.0));
        assert!(
            (devices.device / logistic_scale(0.01) - 1.0).abs() < 0.11,
            "{devices:?}"
        );
        assert!(devices.boot < 0.25 * CHANCE, "{devices:?}");
        let boots = law(&levels((400, 10), 0.0, 0.1));
        assert!(
            (1.0..1.4).contains(&(boots.boot / logistic_scale(0.01))),
            "{boots:?}"
        );
        assert!(boots.device < 0.25 * CHANCE, "{boots:?}");
        assert!(law(&levels((8, 2), 0.0, 0.0)).boot > 2.0 * devices.boot);
    }

    #[test]
    fn one_noisy_readout_or_device_in_a_calm_batch_is_no_outlier_of_its_law() {
        let calm = levels((400, 10), 0.0, 0.0);
        let (mut readout, mut device) = (calm.clone(), calm.clone());
        readout.devices[7].1[3] += 0.7;
        device.devices[7]
            .1
            .iter_mut()
            .for_each(|level| *level += 0.7);
        let often = |levels: &Levels| law(levels).mean(1e-9, |level| f64::from(level > 0.6));
        assert!(
            (1.0..20.0).contains(&(4000.0 * often(&readout))),
            "{}",
            often(&readout)
        );
        assert!(
            (1.0..20.0).contains(&(400.0 * often(&device))),
            "{}",
            often(&device)
        );
        assert!(often(&calm) < 1e-12);
    }
}
