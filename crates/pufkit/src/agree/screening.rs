//! Refusing a flat, a periodic or a retraced channel.
//!
//! Receiver noise makes any trace look random in the small, but that randomness is not shared.
//! A channel that repeats itself is shared, but is not new.

use pufkit_data::Trace;

use super::hopping::Hops;
use super::projection::{Components, Excerpt, principal};
use super::retracing;
use crate::error::agreement::Error;
use crate::numerics::dot;
use crate::numerics::regression::zeros;

/// Lags below this belong to the shape of a fade. A shorter period shows at its multiples.
const SHORTEST_LAG: usize = 32;
/// The fewest steps that must repeat.
const SHORTEST_OVERLAP: usize = 128;
/// A lag is passed over if fewer pairs of probes lie so far apart on one channel.
const FEWEST_PAIRS: usize = 32;
/// The steps that are searched for a period.
const SEARCHED: usize = 16_384;
/// A trace has left its past behind once its autocorrelation has fallen to this.
const FORGOTTEN: f64 = 0.2;
/// It is periodic if the autocorrelation then returns to this. That of Clarke's fading model
/// returns to 0.3.
const REPEATED: f64 = 0.6;

/// Whether `innovation`, over `count` steps, is no more than rounding to levels `step` apart.
///
/// A constant that lies between two levels reads with a deviation of up to half a step. The mean
/// size is tested too, because a few outliers can give a still trace any deviation.
pub(super) fn is_flat(innovation: &[f64], count: usize, step: f64) -> bool {
    let count = count.max(1) as f64;
    let deviation = (dot(innovation, innovation) / count).sqrt();
    let size = innovation.iter().map(|value| value.abs()).sum::<f64>() / count;
    deviation.min(size * std::f64::consts::FRAC_PI_2.sqrt()) <= (0.5 * step).max(1e-10)
}

/// Refuses `components`, which have zero mean and come from `excerpt`, if all are flat or the
/// strongest one repeats itself.
pub(super) fn refuse_degenerate(components: &Components, excerpt: &Excerpt) -> Result<(), Error> {
    if components
        .series
        .iter()
        .all(|values| is_flat(values, components.count(), excerpt.step))
    {
        return Err(Error::Flat);
    }
    let power = |&component: &usize| components.variance(component);
    let strongest = (0..components.series.len()).max_by(|a, b| power(a).total_cmp(&power(b)));
    let strongest = strongest.map_or(&[][..], |component| &components.series[component]);
    refuse_periodic(strongest, excerpt.hops.as_ref()).map(drop)
}

/// Refuses a log that is periodic, or that goes over the same path again.
///
/// [`offer`](super::offer) and [`evaluate`](super::evaluate) do this for the trace that they are
/// given. Call it on the whole log before making an offer from a part, which may be too short to
/// show that it repeats another.
///
/// # Errors
/// [`Error::Periodic`] or [`Error::Retraced`].
pub fn screen(log: &Trace) -> Result<(), Error> {
    let (components, hops) = principal(log)?;
    let strongest = components.first().map_or(&[][..], |values| values);
    let memory = refuse_periodic(strongest, hops.as_ref())?;
    // One round of hops repeats the last until the channels have faded. That is charged, and is no
    // return to an earlier place.
    let apart = if hops.is_some() { memory } else { 0 };
    retracing::find(&components, apart).map_or(Ok(()), |(step, earlier)| {
        Err(Error::Retraced {
            probe: step + 1,
            earlier: earlier + 1,
        })
    })
}

/// Refuses `values`, which have zero mean, if their autocorrelation falls and returns. Otherwise
/// gives the last lag before it falls. Under `hops`, only probes on the same channel are compared.
fn refuse_periodic(values: &[f64], hops: Option<&Hops>) -> Result<usize, Error> {
    let values = &values[..values.len().min(SEARCHED)];
    let len = values.len();
    let by_lag = hops.map_or_else(
        || autocorrelation(values),
        |hops| hops.autocorrelation(values),
    );
    let lags = 1..len.saturating_sub(SHORTEST_OVERLAP);
    let mut lags = lags.filter(|&lag| by_lag[lag].1 >= FEWEST_PAIRS);
    // Bartlett's formula: memory makes a chance correlation larger, as far as pairs lie close.
    let (mut memory, mut inflation) = (0, 1.0);
    for lag in lags.by_ref().take_while(|&lag| by_lag[lag].0 > FORGOTTEN) {
        let (r, pairs) = by_lag[lag];
        inflation += 2.0 * r * r * pairs as f64 / (len - lag) as f64;
        memory = lag;
    }
    let repeats = |&lag: &usize| {
        let (r, pairs) = by_lag[lag];
        let chance = (inflation / pairs as f64).sqrt();
        lag >= SHORTEST_LAG && 4 * lag <= 3 * len && r >= REPEATED.max(5.0 * chance)
    };
    lags.find(repeats)
        .map_or(Ok(memory), |lag| Err(Error::Periodic(lag)))
}

/// For each lag, the correlation of the `values` that lie so far apart, and the number of such pairs.
fn autocorrelation(values: &[f64]) -> Vec<(f64, usize)> {
    let len = values.len();
    // The energies of the first and of the last so many values.
    let (mut first, mut last) = (zeros(len + 1), zeros(len + 1));
    for count in 0..len {
        first[count + 1] = first[count] + values[count].powi(2);
        last[count + 1] = last[count] + values[len - 1 - count].powi(2);
    }
    let at = |lag: usize| {
        let pairs = len - lag;
        let size = (first[pairs] * last[pairs]).sqrt().max(f64::MIN_POSITIVE);
        (dot(&values[lag..], values) / size, pairs)
    };
    (0..len).map(at).collect()
}

#[cfg(test)]
mod tests;
