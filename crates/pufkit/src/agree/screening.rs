//! Refusing a flat, a periodic or a retraced channel.
//!
//! Receiver noise makes any trace look random in the small, but that randomness is not shared.
//! A channel that repeats itself is shared, but is not new.

use pufkit_data::Trace;

use super::projection::{Components, principal};
use super::retracing;
use crate::error::agreement::Error;
use crate::numerics::dot;
use crate::numerics::regression::correlation;

/// Lags below this belong to the shape of a fade. A shorter period shows at its multiples.
const SHORTEST_LAG: usize = 32;
/// The fewest steps that must repeat.
const SHORTEST_OVERLAP: usize = 128;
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

/// Refuses `components`, which have zero mean and come from levels `step` apart, if all are flat or
/// the strongest one repeats itself.
pub(super) fn refuse_degenerate(components: &Components, step: f64) -> Result<(), Error> {
    if components
        .series
        .iter()
        .all(|values| is_flat(values, components.count(), step))
    {
        return Err(Error::Flat);
    }
    let power = |&component: &usize| components.variance(component);
    let strongest = (0..components.series.len()).max_by(|a, b| power(a).total_cmp(&power(b)));
    refuse_periodic(strongest.map_or(&[][..], |component| &components.series[component]))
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
    let components = principal(log)?;
    refuse_periodic(components.first().map_or(&[][..], |values| values))?;
    retracing::find(&components).map_or(Ok(()), |(step, earlier)| {
        Err(Error::Retraced {
            probe: step + 1,
            earlier: earlier + 1,
        })
    })
}

/// Refuses `values`, which have zero mean, if their autocorrelation falls and returns.
fn refuse_periodic(values: &[f64]) -> Result<(), Error> {
    let values = &values[..values.len().min(SEARCHED)];
    let at = |lag: usize| correlation(&values[lag..], &values[..values.len() - lag]);
    let mut lags = 1..values.len().saturating_sub(SHORTEST_OVERLAP);
    // Bartlett's formula: memory makes a chance correlation larger.
    let early = lags.by_ref().map(at).take_while(|&r| r > FORGOTTEN);
    let inflation = 1.0 + 2.0 * early.map(|r| r * r).sum::<f64>();
    let repeats = |&lag: &usize| {
        let chance = (inflation / (values.len() - lag) as f64).sqrt();
        lag >= SHORTEST_LAG && 4 * lag <= 3 * values.len() && at(lag) >= REPEATED.max(5.0 * chance)
    };
    lags.find(repeats)
        .map_or(Ok(()), |lag| Err(Error::Periodic(lag)))
}

#[cfg(test)]
mod tests;
