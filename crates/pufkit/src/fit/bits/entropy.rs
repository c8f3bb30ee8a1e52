//! How well the labels of usable pairs can be predicted, and the bits that this costs.
//!
//! A label is ±1. If the best prediction of each has the mean δ, the labels lose at most D = Σ δ² bits
//! on average. By Hoeffding's inequality, one device in 2^s loses more than √(2·s·D / ln 2) beyond that.
//! A predictor with the sum S over m labels adds (S² − m)/m to D. That estimate has no bias, and the
//! variance 2 if the predictor is useless.

use std::f64::consts::LN_2;

use crate::Error;
use crate::fit::{Charge, FitError};
use crate::numerics::parallel;
use crate::numerics::statistics::{CONFIDENCE, chi_square, mean, variance};
use crate::profile::SMOOTHING_BITS;

/// The deviations beyond which one of many comparisons is no accident.
const SIGNIFICANT: f64 = 6.0;
/// The same for a single comparison.
const SIGNIFICANT_ALONE: f64 = 3.5;
/// With a higher mean of δ², predictors add up in ways that are not measured.
const MOST_PREDICTABLE: f64 = 0.3;
/// A device is compared with this many of those before it.
const MOST_COMPARED: usize = 100;

/// The pairs of one device, a bit each.
pub(super) struct Labels<'a> {
    name: &'a str,
    usable: Vec<u64>,
    /// Set where a usable pair has the label 1.
    ones: zeroize::Zeroizing<Vec<u64>>,
    pairs: usize,
}

/// The sum of some products of signs, and their number.
#[derive(Clone, Copy, Default)]
struct Sum(f64, f64);

impl Sum {
    fn excess(self) -> f64 {
        if self.1 < 2.0 {
            return 0.0;
        }
        (self.0 * self.0 - self.1) / (self.1 - 1.0)
    }
}

impl<'a> Labels<'a> {
    /// The pairs that lean by at least `strength`.
    pub(super) fn new(name: &'a str, leans: &[i8], strength: usize) -> Self {
        let pack = |is_set: &dyn Fn(i8) -> bool| {
            let word = |own: &[i8]| own.iter().rfold(0, |w, &l| w << 1 | u64::from(is_set(l)));
            Vec::from_iter(leans.chunks(64).map(word))
        };
        Self {
            name,
            usable: pack(&|lean| usize::from(lean.unsigned_abs()) >= strength),
            ones: pack(&|lean| lean < 0).into(),
            pairs: leans.len(),
        }
    }

    /// The label of `pair` as ±1, or 0 if it has none.
    fn sign(&self, pair: usize) -> f64 {
        let bit = |words: &[u64]| (words[pair / 64] >> (pair % 64) & 1) as f64;
        match pair < self.pairs {
            true => bit(&self.usable) * (1.0 - 2.0 * bit(&self.ones)),
            false => 0.0,
        }
    }

    /// The products with the labels of `other`, `lag` pairs on.
    fn against(&self, other: &Self, lag: usize) -> Sum {
        let shifted = |words: &[u64], at: usize| {
            let next = words.get(at + 1).copied().unwrap_or(0);
            words[at] >> (lag % 64) | next << 1 << (63 - lag % 64)
        };
        let (mut both, mut differing) = (0, 0);
        for (at, later) in (lag / 64..self.usable.len()).enumerate() {
            let usable = self.usable[at] & shifted(&other.usable, later);
            both += usable.count_ones();
            differing += (usable & (self.ones[at] ^ shifted(&other.ones, later))).count_ones();
        }
        Sum(f64::from(both) - 2.0 * f64::from(differing), both.into())
    }

    /// The predictors that are always charged: a constant, the labels at the distances of words and
    /// rows, the last label before a short gap, and whether the pairs nearby are usable.
    fn near(&self) -> Vec<Sum> {
        let with = |predictor: &dyn Fn(usize) -> f64| {
            let products = (0..self.pairs).map(|pair| self.sign(pair) * predictor(pair));
            products.fold(Sum::default(), |sum, x| Sum(sum.0 + x, sum.1 + x * x))
        };
        let share = with(&|_| 1.0).1 / self.pairs as f64;
        let mut sums = vec![with(&|_| 1.0)];
        let lags = (1..self.pairs).filter(|&lag| is_near(lag));
        sums.extend(lags.map(|lag| self.against(self, lag)));
        for gap in 2..=4 {
            let is_gap = |pair: usize| (1..gap).all(|by| self.sign(pair.wrapping_sub(by)) == 0.0);
            sums.push(with(&|pair| {
                self.sign(pair.wrapping_sub(gap)) * f64::from(is_gap(pair))
            }));
        }
        for by in [-16, -2, -1, 1, 2, 16] {
            sums.push(with(&|pair| {
                self.sign(pair.wrapping_add_signed(by)).abs() - share
            }));
        }
        sums
    }
}

/// Whether pairs this far apart may lie side by side on the chip: within 8 bytes, whole words apart up to
/// 64 bytes, or a power of two apart.
fn is_near(lag: usize) -> bool {
    lag <= 32 || lag <= 256 && lag.is_multiple_of(16) || lag.is_power_of_two()
}

/// An estimate of the mean of δ², and its standard error.
#[derive(Clone, Copy, Default)]
pub(crate) struct Share {
    pub(crate) value: f64,
    error: f64,
}

/// What labels tell of one another.
#[derive(Clone, Copy)]
pub(crate) struct Predictability {
    /// From other devices.
    pub(crate) common: Share,
    /// From the same device, and from the choice of its pairs.
    own: Share,
    /// The distance in pairs that predicts best, if any does.
    strongest: Option<usize>,
}

impl Predictability {
    /// Under the assumption of independent devices, only a common part that shows is charged.
    pub(super) fn of(devices: &[Labels<'_>], assumed: bool) -> Result<Self, Error> {
        let (own, strongest) = own(devices);
        let found = Self {
            common: common(devices, assumed)?,
            own,
            strongest,
        };
        if found.common.value + found.own.value > MOST_PREDICTABLE {
            return Err(Error::Refused(match found.strongest {
                Some(lag) if found.own.value > found.common.value => format!(
                    "the memory repeats itself, most of all at a distance of {} bytes, so its entropy has no bound; dump each address once, or take a shorter stretch",
                    lag as f64 / 4.0,
                ),
                _ => format!(
                    "the cells are too predictable to bound their entropy: {:.0} % of their variance is common to devices, and {:.0} % follows from other cells; take another stretch of memory",
                    100.0 * found.common.value,
                    100.0 * found.own.value,
                ),
            }));
        }
        Ok(found)
    }

    /// The bits that this many `nodes` lose.
    pub(super) fn charge(&self, nodes: usize) -> Charge {
        let (nodes, Self { common, own, .. }) = (nodes as f64, self);
        // The confidence limit is on the sum, which luck is not allowed to take below 0.
        let sum = nodes * (common.value + own.value).max(0.0);
        let bias = (nodes * common.value).clamp(0.0, sum);
        let correlation = sum - bias;
        let sample = nodes * CONFIDENCE * common.error.hypot(own.error);
        Charge {
            bias,
            grain: 0.0,
            correlation,
            sample,
            normalisation: 0.0,
            smoothing: (2.0 * SMOOTHING_BITS * (bias + correlation + sample) / LN_2).sqrt(),
            left_out: 0.0,
        }
    }
}

/// The correlation of two devices' labels is the mean of δ² for whoever knows what they share.
fn common(devices: &[Labels<'_>], assumed: bool) -> Result<Share, Error> {
    let share = |Sum(sum, count): Sum| Share {
        value: sum / count.max(1.0),
        error: count.max(1.0).sqrt().recip(),
    };
    let (mut all, mut closest) = (Sum::default(), Share::default());
    for (index, device) in devices.iter().enumerate() {
        for other in &devices[index.saturating_sub(MOST_COMPARED)..index] {
            let sum = device.against(other, 0);
            all = Sum(all.0 + sum.0, all.1 + sum.1);
            let (own, value) = (share(sum), share(sum).value.abs());
            if value > SIGNIFICANT * own.error && value > closest.value {
                if value > 0.9 {
                    return Err(FitError::Identical(other.name.into(), device.name.into()).into());
                }
                closest = Share { value, ..own };
            }
        }
    }
    let all = share(all);
    // Two devices of one lot may share more than all do.
    let is_lot = closest.value > all.value.max(0.0) + SIGNIFICANT_ALONE * closest.error;
    let is_unseen = assumed && all.value < SIGNIFICANT_ALONE * all.error;
    Ok(if is_lot || is_unseen { closest } else { all })
}

fn own(devices: &[Labels<'_>]) -> (Share, Option<usize>) {
    let (pairs, count) = (devices[0].pairs, devices.len() as f64);
    let measure = |device: &Labels<'_>| {
        let each = (0..pairs).map(|lag| device.against(device, lag));
        let labels = device.against(device, 0).1.max(1.0);
        let near = Vec::from_iter(device.near().into_iter().map(Sum::excess));
        (
            labels,
            near,
            Vec::from_iter(each.map(|s| s.excess() as f32)),
        )
    };
    let measured = parallel::map(devices, measure);
    let at = |lag: usize| measured.iter().map(move |own| f64::from(own.2[lag]));
    let pooled = |lag: usize| at(lag).sum::<f64>();
    let limit = count * (chi_square(count, 1.0 - 1e-3 / pairs as f64) - 1.0);
    let shows = |&lag: &usize| pooled(lag) > limit || at(lag).any(|own| own > SIGNIFICANT.powi(2));

    // The other distances are too many to charge unseen. They count if they show, singly or together.
    let (mut charged, rest): (Vec<_>, Vec<_>) =
        (1..pairs).filter(|&lag| !is_near(lag)).partition(shows);
    // Any four labels meet at two distances, which doubles the variance of their sum.
    let spread = (4.0 * count * rest.len() as f64).sqrt();
    if rest.iter().map(|&lag| pooled(lag)).sum::<f64>() > SIGNIFICANT_ALONE * spread {
        charged.extend(rest);
    }
    let of_device = |(labels, near, far): &(f64, Vec<f64>, Vec<f32>)| {
        let far = charged.iter().map(|&lag| f64::from(far[lag]));
        let (sum, terms) = (
            far.sum::<f64>() + near.iter().sum::<f64>(),
            near.len() + charged.len(),
        );
        Share {
            value: sum / labels,
            error: (2.0 * terms as f64 + 4.0 * sum.max(0.0)).sqrt() / labels,
        }
    };
    let each = Vec::from_iter(measured.iter().map(of_device));
    let values = Vec::from_iter(each.iter().map(|own| own.value));
    let expected = each.iter().map(|own| own.error.powi(2)).sum::<f64>() / count;
    let scatter = if count > 1.0 { variance(&values) } else { 0.0 };
    let mut found = Share {
        value: mean(&values),
        error: (expected.max(scatter) / count).sqrt(),
    };
    // One device may be worse than the rest.
    let average = found.value;
    for own in each {
        if own.value > found.value.max(average + SIGNIFICANT_ALONE * own.error) {
            found = own;
        }
    }
    let strongest = (1..pairs).filter(shows);
    (
        found,
        strongest.max_by(|&a, &b| pooled(a).total_cmp(&pooled(b))),
    )
}
