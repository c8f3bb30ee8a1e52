//! The failure rate as a mean over devices and boots, whose noise differs.
//!
//! The *level* of a readout is the natural logarithm of its noise's deviation. It is the level of
//! the condition, plus a term of the device's, plus a term of the boot's. Both terms come from
//! logistic numbers, whose tails are exponential: one in a million lies 7.6 deviations out, where a
//! normal one lies 4.8.

use super::bound::{hardware_sum, integer_sum, probing, union};
use crate::hardware::Core;
use crate::numerics::gaussian;
use crate::numerics::search::bisect;
use crate::{FailureMethod, Profile, Snr};

/// The step in which logistic numbers are summed over,
const STEP: f64 = 0.5;
/// and their range. The probability beyond its upper end is 2e-19.
const RANGE: (f64, f64) = (-8.0, 43.0);
/// Levels are solved for to within this, which is 0.004 dB.
const TOLERANCE: f64 = 5e-4;
/// No level lies further than this from another: an SNR spans 100 dB.
const SPAN: f64 = 12.0;

/// How the logistic number of a noisy boot raises its level. For small numbers there is no difference.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Growth {
    /// Ever more slowly: it adds to the deviation, as a disturbance of analog values does.
    Slowing,
    /// Ever faster, as the deviation that stands for a share of flipped cells does when the noise of
    /// a boot outgrows the drift.
    Quickening,
}

impl Growth {
    /// The term that this `number` adds to a level.
    fn term(self, number: f64) -> f64 {
        match self {
            _ if number <= 0.0 => number,
            Self::Slowing => number.ln_1p(),
            Self::Quickening => number.exp_m1(),
        }
    }

    /// The inverse of [`Self::term`].
    pub(crate) fn number(self, term: f64) -> f64 {
        match self {
            Self::Slowing => Self::Quickening.term(term),
            Self::Quickening => Self::Slowing.term(term),
        }
    }
}

/// The distribution of the level under one condition.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Law {
    pub(crate) median: f64,
    /// The scale of a device's logistic number,
    pub(crate) device: f64,
    /// and that of a boot's.
    pub(crate) boot: f64,
    pub(crate) growth: Growth,
}

/// The standard logistic numbers up to `most`, with their probabilities.
fn logistic(most: f64) -> impl Iterator<Item = (f64, f64)> {
    let numbers = (0..).map(|step| RANGE.0 + STEP * f64::from(step));
    let probability = |number: f64| STEP / (2.0 + 2.0 * number.cosh());
    (numbers.take_while(move |&number| number <= most)).map(move |own| (own, probability(own)))
}

impl Law {
    /// The mean of `failure` over the levels, to about a hundredth of itself or of `least`.
    pub(crate) fn mean(&self, least: f64, failure: impl Fn(f64) -> f64) -> f64 {
        let most = (-least.ln() - RANGE.0).min(RANGE.1);
        let term = |(number, share)| (self.growth.term(self.boot * number), share);
        let boots = Vec::from_iter(logistic(most).map(term));
        let of_device = |(number, share): (f64, f64)| {
            let level = self.median + self.device * number;
            let likely = boots
                .iter()
                .take(((most - number - RANGE.0) / STEP) as usize + 1);
            share * (likely.map(|(term, share)| share * failure(level + term))).sum::<f64>()
        };
        logistic(most).map(of_device).sum()
    }
}

/// How a code's failure bound rises with the level.
///
/// The bound is a sum that passes 1, as odds do. It is evaluated at the design's level and near where
/// it reaches 1, and interpolated as the odds of a normal distribution. Between the two, that lies
/// up to about six times above it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Curve {
    /// The level at which the bound reaches 1.
    edge: f64,
    /// The deviation of that normal distribution.
    width: f64,
}

/// The normal number that is exceeded with these `odds`.
fn deviations(odds: f64) -> f64 {
    -gaussian::quantile(odds / (1.0 + odds))
}

impl Curve {
    /// A little under the width that codes on 250 to 8,000 `nodes` have under SC. It only says where
    /// a design starts, and where its curve is evaluated.
    pub(crate) fn usual_width(nodes: usize, is_one_bit: bool) -> f64 {
        let factor = if is_one_bit { 0.248 } else { 0.205 };
        factor * (nodes as f64).powf(-0.2)
    }

    /// No decoder has less width than the level of so many independent errors has by chance.
    pub(crate) fn least_width(nodes: usize) -> f64 {
        (0.5 / nodes as f64).sqrt()
    }

    fn through(level: f64, failure: f64, width: f64) -> Self {
        let edge = level + width * deviations(failure);
        Self { edge, width }
    }

    /// The curve of the worse of the host's decoder and a device's, or of a `core`'s if that is worse. A simulated rate has
    /// no bound, and is taken to rise as steeply as any can.
    pub(crate) fn of(profile: &Profile, core: Option<&Core>) -> Self {
        let (level, stated) = (profile.snr().sigma().ln(), profile.failure());
        let steepest = Self::through(level, stated, Self::least_width(profile.nodes()));
        if profile.failure_method() == FailureMethod::Estimate || stated >= 0.5 {
            return steepest;
        }
        let usual = Self::usual_width(profile.nodes(), profile.bit_error().is_some());
        let step = usual * deviations(stated);
        let Ok(snr) = Snr::from_db(-20.0 * (level + step) / std::f64::consts::LN_10) else {
            return steepest;
        };
        let on_device = probing(profile, |probe| integer_sum(profile, probe, snr));
        let bound = union(profile, snr).max(on_device.unwrap_or(0.0));
        let bound = bound.max(core.map_or(0.0, |core| hardware_sum(core, snr)));
        // A bound that spikes or screening dominate hardly rises at first, and then as fast as any.
        let width = step / (deviations(stated) - deviations(bound)).max(0.75 * deviations(stated));
        Self::through(level, stated, width)
    }

    /// The bound at this `level`, which is at most 1.
    pub(crate) fn at(self, level: f64) -> f64 {
        let share = gaussian::cdf(((level - self.edge) / self.width).min(0.0));
        share / (1.0 - share)
    }

    pub(crate) fn width(self) -> f64 {
        self.width
    }
}

/// The law of the level under each condition. A failure rate holds under every one.
#[derive(Clone, Debug)]
pub(crate) struct Fleet(pub(crate) Vec<Law>);

impl Fleet {
    /// The same with this `factor` on all noise.
    pub(crate) fn noisier(&self, factor: f64) -> Self {
        let raised = |law: &Law| Law {
            median: law.median + factor.ln(),
            ..*law
        };
        Self(self.0.iter().map(raised).collect())
    }

    /// The mean failure rate of a code with this `curve`, where that is `least` or more.
    pub(crate) fn failure(&self, curve: Curve, least: f64) -> f64 {
        let mean = |law: &Law| law.mean(least, |level| curve.at(level));
        self.0.iter().map(mean).fold(0.0, f64::max).min(1.0)
    }

    /// The deviation of the noise under which a code of this `width` must meet the `target`, for its
    /// mean to meet it too; and the law that asks for so much.
    pub(crate) fn sigma(&self, width: f64, target: f64) -> (f64, Law) {
        let mut laws = self.0.clone();
        // The noisiest condition mostly settles it.
        laws.sort_by(|a, b| b.median.total_cmp(&a.median));
        let (mut level, mut hardest) = (laws[0].median - 0.1 * SPAN, laws[0]);
        for law in laws {
            let misses = |level: f64| {
                let curve = Curve::through(level, target, width);
                law.mean(target, |level| curve.at(level)) > target
            };
            if misses(level) {
                (level, hardest) = (bisect(level, level + SPAN, TOLERANCE, &misses), law);
            }
        }
        (level.exp(), hardest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn law(device: f64, boot: f64, growth: Growth) -> Law {
        Law {
            median: -3.0,
            device,
            boot,
            growth,
        }
    }

    #[test]
    fn the_mean_of_an_exponential_has_its_closed_form() {
        // A logistic number of scale s gives the factor πs / sin πs.
        let factor =
            |scale: f64| std::f64::consts::PI * scale / (std::f64::consts::PI * scale).sin();
        for growth in [Growth::Slowing, Growth::Quickening] {
            let steep = |level: f64| (1e4 * (level + 3.0)).exp();
            let found = law(3e-5, 5e-5, growth).mean(1e-9, steep);
            assert!(
                (found / (factor(0.3) * factor(0.5)) - 1.0).abs() < 0.01,
                "{found}"
            );
        }
    }

    #[test]
    fn a_steep_code_is_built_for_the_quantile_of_its_target() {
        let number = 1e6_f64.ln();
        for (law, term) in [
            (law(0.1, 0.0, Growth::Slowing), 0.1 * number),
            (law(0.0, 0.1, Growth::Slowing), (0.1 * number).ln_1p()),
            (law(0.0, 0.1, Growth::Quickening), (0.1 * number).exp_m1()),
        ] {
            let (sigma, _) = Fleet(vec![law]).sigma(1e-3, 1e-6);
            assert!(
                ((sigma.ln() + 3.0) / term - 1.0).abs() < 0.04,
                "{law:?}: {sigma}"
            );
        }
    }

    #[test]
    fn the_mean_over_a_curve_covers_the_mean_over_the_bound_itself() {
        let options = crate::DesignOptions::default().regions(16).subregions(2);
        let analog = crate::design(Snr::from_db(16.0).unwrap(), 200, &options);
        let cells = crate::design_one_bit(0.08, Some(600), &Default::default());
        for profile in [analog, cells].map(|found| found.unwrap().profile) {
            let (curve, level) = (Curve::of(&profile, None), profile.snr().sigma().ln());
            let logs = Vec::from_iter((-4..=6).map(|step| {
                let snr = Snr::from_db(profile.snr().db() - 0.6 * f64::from(step)).unwrap();
                union(&profile, snr).min(1.0).ln()
            }));
            let bound = |own: f64| {
                let place = ((own - level) * 8.686 / 0.6 + 4.0).clamp(0.0, 9.999);
                let (below, above) = (logs[place as usize], logs[place as usize + 1]);
                (below + place.fract() * (above - below)).exp()
            };
            for (scale, below) in [(0.005, 0.0), (0.03, 0.2), (0.1, 1.0)] {
                let law = Law {
                    median: level - below,
                    ..law(scale, 0.005, Growth::Slowing)
                };
                let ratio = law.mean(1e-7, |own| curve.at(own)) / law.mean(1e-7, bound);
                assert!((0.95..5.0).contains(&ratio), "{scale}: {ratio}");
            }
        }
    }
}
