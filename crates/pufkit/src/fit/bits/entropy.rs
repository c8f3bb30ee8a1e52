//! How well the labels of usable pairs can be predicted, and the bits that this costs.
//!
//! A label is ±1. If the best prediction of each has the mean δ, the labels lose at most D = Σ δ² bits
//! on average. By Hoeffding's inequality, one device in 2^s loses more than √(2·s·D / ln 2) beyond that.
//! A predictor with the sum S over m labels adds (S² − m)/m to D. That estimate has no bias, and the
//! variance 2 if the predictor is useless.

use std::f64::consts::LN_2;

use crate::Error;
use crate::fit::entropy::SMOOTHING_BITS;
use crate::fit::{Charge, FitError};
use crate::numerics::parallel;
use crate::numerics::statistics::{CONFIDENCE, chi_square, mean, variance};

/// The deviations beyond which one of many comparisons is no accident.
const SIGNIFICANT: f64 = 6.0;
/// The same for a single comparison.
const SIGNIFICANT_ALONE: f64 = 3.5;
/// With a higher mean of δ² within a device, predictors add up in ways that are not measured. In all,
/// twice as much is refused.
const MOST_PREDICTABLE: f64 = 0.3;
/// The longest period, in pairs, in which the columns of a memory are sought.
const LONGEST_PERIOD: usize = 128;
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

    /// The predictors that are 1 in one column, if columns recur with this `period`.
    fn columns(&self, period: usize) -> Vec<Sum> {
        let mut sums = vec![Sum::default(); period];
        for (pair, sign) in (0..self.pairs).map(|pair| (pair, self.sign(pair))) {
            let Sum(sum, count) = &mut sums[pair % period];
            (*sum, *count) = (*sum + sign, *count + sign.abs());
        }
        sums
    }

    /// The products of labels at each distance from 1 on, less what columns of this `period` explain.
    /// Those would show at every distance, and be charged each time.
    fn distances(&self, period: usize) -> Vec<Sum> {
        let mut sums = Vec::from_iter((1..self.pairs).map(|lag| self.against(self, lag)));
        for first in 0..period.min(sums.len()) {
            let alike = sums[first..].iter().step_by(period);
            let all = alike.fold(Sum::default(), |all, own| Sum(all.0 + own.0, all.1 + own.1));
            for own in sums[first..].iter_mut().step_by(period) {
                own.0 -= own.1 * all.0 / all.1.max(1.0);
            }
        }
        sums
    }

    /// The predictors that know the choice of pairs: the last label before a short gap, and whether the
    /// pairs nearby are usable.
    fn choices(&self) -> Vec<Sum> {
        let with = |predictor: &dyn Fn(usize) -> f64| {
            let products = (0..self.pairs).map(|pair| self.sign(pair) * predictor(pair));
            products.fold(Sum::default(), |sum, x| Sum(sum.0 + x, sum.1 + x * x))
        };
        let share = with(&|_| 1.0).1 / self.pairs as f64;
        let mut sums = Vec::new();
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
        if own.value.max(0.5 * (own.value + found.common.value)) > MOST_PREDICTABLE {
            return Err(Error::Refused(match found.strongest {
                Some(lag) if found.own.value > found.common.value => format!(
                    "the memory repeats itself, most of all at a distance of {} bytes, so its entropy has no bound; dump each address once, or take a shorter stretch",
                    lag as f64 / 4.0,
                ),
                _ => format!(
                    "the cells are too predictable to bound their entropy: {:.0} % of their variance is common to devices, and {:.0} % follows from other cells or from the column; take another stretch of memory",
                    100.0 * found.common.value.abs(),
                    100.0 * found.own.value.abs(),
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
    let (mut all, mut each) = (Sum::default(), Vec::new());
    for (index, device) in devices.iter().enumerate() {
        for other in &devices[index.saturating_sub(MOST_COMPARED)..index] {
            let sum = device.against(other, 0);
            let own = share(sum);
            if own.value.abs() > (SIGNIFICANT * own.error).max(0.9) {
                return Err(FitError::Identical(other.name.into(), device.name.into()).into());
            }
            all = Sum(all.0 + sum.0, all.1 + sum.1);
            each.push(own);
        }
    }
    let (all, count) = (share(all), each.len() as f64);
    let Some(closest) = each
        .iter()
        .max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()))
    else {
        return Ok(Share::default());
    };
    // Devices of one lot share more than all do, which scatters the correlations. If those are δ² within
    // a lot and 0 between lots, δ² is their mean square over their mean.
    let mean_of = |term: &dyn Fn(&Share) -> f64| each.iter().map(term).sum::<f64>() / count;
    let scatter = mean_of(&|own| ((own.value - all.value) / own.error).powi(2)) - 1.0;
    let highest = closest.value.abs();
    let stands_out = highest > all.value.max(0.0) + SIGNIFICANT * closest.error;
    if stands_out || scatter > SIGNIFICANT_ALONE * (2.0 / count).sqrt() {
        let square = mean_of(&|own| own.value.powi(2) - own.error.powi(2));
        let mut value = (square / all.value.max(1e-9)).clamp(0.0, highest);
        // One pair of devices may still be closer than that.
        value = value.max(highest - SIGNIFICANT * closest.error);
        let within_lots = (count * all.value / value).max(1.0);
        let error = closest.error / within_lots.sqrt();
        return Ok(Share { value, error });
    }
    let is_unseen = assumed && all.value < SIGNIFICANT_ALONE * all.error;
    Ok(if is_unseen { Share::default() } else { all })
}

/// What one device shows.
struct Measured {
    labels: f64,
    /// The excess of each predictor that is charged whatever it shows.
    fixed: Vec<f64>,
    /// The excess at each distance from 1 on, and the share of the labels that have a partner there.
    distances: Vec<(f32, f32)>,
}

/// The period that shows most in the columns of the `devices`, or 1.
fn period(devices: &[Labels<'_>]) -> usize {
    let periods = (0..=LONGEST_PERIOD.ilog2()).map(|power| 1 << power);
    let shown = |period: usize| {
        let columns = devices.iter().flat_map(|device| device.columns(period));
        let chance = (2.0 * ((period - 1) * devices.len()) as f64).sqrt();
        columns.map(Sum::excess).sum::<f64>() - SIGNIFICANT_ALONE * chance
    };
    let periods = periods.filter(|period| 8 * period <= devices[0].pairs);
    let each = periods.map(|period| (shown(period), period));
    each.max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(1, |best| best.1)
}

fn own(devices: &[Labels<'_>]) -> (Share, Option<usize>) {
    let (pairs, count, period) = (devices[0].pairs, devices.len() as f64, period(devices));
    let measured = parallel::map(devices, |device| {
        let labels = device.against(device, 0).1.max(1.0);
        let fixed = [device.columns(period), device.choices()].concat();
        let each = device.distances(period).into_iter();
        Measured {
            labels,
            fixed: fixed.into_iter().map(Sum::excess).collect(),
            distances: each
                .map(|sum| (sum.excess() as f32, (sum.1 / labels) as f32))
                .collect(),
        }
    });
    let excess = |own: &Measured, lag: usize| f64::from(own.distances[lag - 1].0);
    let pooled = |lag: usize| measured.iter().map(|own| excess(own, lag)).sum::<f64>();
    let limit = count * (chi_square(count, 1.0 - 1e-3 / pairs as f64) - 1.0);
    let shows = |&lag: &usize| {
        pooled(lag) > limit
            || measured
                .iter()
                .any(|own| excess(own, lag) > SIGNIFICANT.powi(2))
    };

    // Far distances are too many to charge unseen. They count if they show, singly or together.
    let (charged, rest): (Vec<_>, Vec<_>) = (1..pairs).partition(|lag| is_near(*lag) || shows(lag));
    // Correlation at any distance widens the scatter at all others, by Bartlett's formula.
    let of_rest = |own: &Measured| {
        let square = |&lag: &usize| excess(own, lag) * f64::from(own.distances[lag - 1].1);
        let wider = 2.0 * (charged.iter().map(square).sum::<f64>() / own.labels).max(0.0);
        let each = rest.iter().map(|&lag| excess(own, lag) - wider);
        each.sum::<f64>() / (1.0 + wider)
    };
    // Any four labels meet at two distances, which doubles the variance of their sum.
    let rest_variance = 4.0 * rest.len() as f64;
    let rest_shows = measured.iter().map(of_rest).sum::<f64>()
        > SIGNIFICANT_ALONE * (count * rest_variance).sqrt();
    let of_device = |own: &Measured| {
        let terms = charged
            .iter()
            .map(|&lag| excess(own, lag))
            .chain(own.fixed.iter().copied());
        let (mut sum, mut variance) = terms.fold((0.0, 0.0), |all, own| (all.0 + own, all.1 + 2.0));
        if rest_shows {
            (sum, variance) = (sum + of_rest(own), variance + rest_variance);
        }
        Share {
            value: sum / own.labels,
            error: (variance + 4.0 * sum.max(0.0)).sqrt() / own.labels,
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
    let strongest = (1..pairs)
        .filter(shows)
        .max_by(|&a, &b| pooled(a).total_cmp(&pooled(b)));
    let in_columns: f64 = measured.iter().flat_map(|own| &own.fixed).sum();
    (found, strongest.filter(|&lag| pooled(lag) > in_columns))
}
