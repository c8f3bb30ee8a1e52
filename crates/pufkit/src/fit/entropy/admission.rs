//! The limit of admission, from the gains of a batch.
//!
//! By Wilks's theorem, the evidence of predictors that know nothing follows a gamma law, and a real flaw
//! moves and widens it. So the gain of a further device, less the toll, is taken to follow the gamma law
//! that has the batch's mean and variance. The limit is a quantile of that, and some room.

use std::f64::consts::LOG2_E;

use statrs::distribution::{ContinuousCDF, FisherSnedecor, Gamma};

use crate::numerics::statistics::{mean, variance};

/// The share of sound devices whose gain may lie above the limit, were there no room.
const LOST: f64 = 0.002;

/// What the gain of a flawless device is made of.
#[derive(Clone, Copy)]
pub(crate) struct Chance {
    /// The mean and the variance of what it has beyond the toll.
    pub(crate) mean: f64,
    pub(crate) variance: f64,
    /// The bits that every device has.
    pub(crate) toll: f64,
    /// The bits that the limit leaves for a slight flaw which a real device has and none of its batch had.
    pub(crate) room: f64,
}

/// The most gain with which a device enrols.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub(crate) bits: usize,
    /// The share of sound devices that have more.
    pub(crate) lost: f64,
    /// The bits by which the mean gain exceeds chance.
    pub(crate) shown: f64,
}

impl Limit {
    /// From the `gains` of one device or more, each rounded up.
    pub(crate) fn of(gains: &[f64], chance: Chance) -> Self {
        let shown = (mean(gains) - 0.5 - chance.toll - chance.mean).max(0.0);
        let spread = predicted_variance(gains, chance.variance + 2.0 * LOG2_E * shown);
        let centre = chance.mean + shown;
        let shape = centre * centre / spread;
        let law = Gamma::new(shape, centre / spread).expect("both are positive");
        let bits = (chance.toll + law.inverse_cdf(1.0 - LOST) + chance.room).ceil();
        // What the batch has shown may be too little. A further gain over the batch's mean follows Fisher's
        // law, here with half the freedom, since the variance is an estimate too. Chance itself is known,
        // so only the share of the variance that comes with what was shown is in doubt.
        let freedom = shape * gains.len() as f64 * (centre / shown).min(30.0);
        let further = FisherSnedecor::new(2.0 * shape, freedom);
        Self {
            bits: bits as usize,
            lost: (further.expect("both are positive")).sf((bits - chance.toll) / centre),
            shown,
        }
    }

    /// What to charge if a flaw will come to show in this `factor` times the values that admission has judged.
    pub(crate) fn widened(self, factor: f64, chance: Chance) -> Self {
        let by_chance = chance.toll + chance.mean;
        Self {
            bits: (by_chance + factor * (self.bits as f64 - by_chance)).ceil() as usize,
            shown: factor * self.shown,
            ..self
        }
    }
}

/// The variance of a further one of these `values` about their mean. They have the variance `by_chance`,
/// unless they show more.
pub(crate) fn predicted_variance(values: &[f64], by_chance: f64) -> f64 {
    (1.0 + 1.0 / values.len() as f64) * variance(values).max(by_chance)
}
