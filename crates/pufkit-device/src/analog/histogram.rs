//! Whether readings, or decoded cells, follow the source.
//!
//! They are counted in bins that the source makes equally likely. The *evidence* against the source is
//! the log-likelihood ratio of a predictor that learns the bins as the values come. For values of the
//! source that ratio has mean 1, so it exceeds 2^t with a probability of at most 2^−t.

use super::MAX_BINS;
use super::counting;
use super::fields::{EVIDENCE_PLACES, Limit, Strictness};
use super::tables::Tables;
use crate::fixed::{Count, Fixed};
use crate::mask::{Mask, max};
use crate::multiply;
use crate::number::Number;
use crate::stored::Word;

/// Bits of evidence. 2¹⁶ values give at most 16 bits each.
type Evidence = Fixed<EVIDENCE_PLACES, 29>;

const ONE: i32 = 1 << EVIDENCE_PLACES;
/// The source weighs as much as 2^this values that the predictor has seen.
const PRIOR_BITS: u32 = 2;
/// Bins are merged in turn until 2^this are left.
const COARSEST_BITS: u32 = 3;

/// What is counted. Each kind has two histograms: for values without noise, and with the profile's.
#[derive(Clone, Copy)]
pub enum Counted {
    Readings,
    Cells,
}

/// The limits between the bins of a histogram.
pub fn limits<'a>(tables: &Tables<'a>, counted: Counted, is_noisy: bool) -> &'a [Word<Limit>] {
    let len = tables.bins.len() / 4;
    &tables.bins[(2 * counted as usize + usize::from(is_noisy)) * len..][..len]
}

/// Whether `values` fit neither histogram of their kind.
#[inline(never)]
pub fn is_misfit(
    tables: &Tables<'_>,
    values: &[i16],
    counted: Counted,
    strictness: Strictness,
) -> Mask {
    let all = Count::new(values.len() as i32);
    let most = tables.limits(strictness).most_evidence.get();
    let of_one_bin = log_predicted(&[Count::ZERO, all], 0, 0);
    let mut fits_neither = !Mask::FALSE;
    for is_noisy in [false, true] {
        let limits = limits(tables, counted, is_noisy);
        // The values below each limit. They ascend even if the limits do not.
        let mut below = [Count::ZERO; MAX_BINS + 1];
        for (index, limit) in limits.iter().enumerate() {
            let own = counting::below(values, limit.get().units());
            below[index + 1] = Count::new(max(below[index].units(), own.units()));
        }
        below[limits.len() + 1] = all;

        let finest = (limits.len() + 1).trailing_zeros();
        let mut is_misfit = Mask::FALSE;
        for bits in finest.min(COARSEST_BITS)..finest + 1 {
            // The source gives each value the probability 2^−bits.
            let of_source = -all.units() * bits as i32 * ONE;
            let predicted = log_predicted(&below, bits, finest - bits) - of_one_bin;
            is_misfit |= most.is_below(Evidence::new(predicted - of_source));
        }
        fits_neither = fits_neither & is_misfit;
    }
    fits_neither
}

/// Σ log₂ Γ(c + a)/Γ(a) over the counts c of 2^`bits` bins, each with the prior weight a. A bin has
/// 2^`merged` of those that `below` accumulates. It is in the units of [`Evidence`].
fn log_predicted(below: &[Count], bits: u32, merged: u32) -> i32 {
    let prior = ONE << PRIOR_BITS >> bits;
    // Γ(a) is Γ(1 + a)/a, for which Stirling's formula is closer.
    let log_gamma_of_prior = log_gamma(ONE + prior) - (PRIOR_BITS as i32 - bits as i32) * ONE;
    let mut sum = 0;
    for bin in 0..1 << bits {
        let count = below[(bin + 1) << merged].units() - below[bin << merged].units();
        sum += Mask::nonzero(count).keep(log_gamma(count * ONE + prior) - log_gamma_of_prior);
    }
    sum
}

/// log₂ Γ(x) but for a constant, by Stirling's formula: (x − ½)·log₂ x − x·log₂ e. x is from 2⁻⁵ to
/// 2¹⁶ + 4. Both are in the units of [`Evidence`].
#[inline(never)]
fn log_gamma(x: i32) -> i32 {
    const PLACES: u32 = 20;
    /// log₂ e · 2²⁰.
    const LOG2_E: i32 = 1_512_775;
    let (whole, fraction) = Number::new(x.into(), -(EVIDENCE_PLACES as i32)).log2(PLACES);
    let log = whole << PLACES | fraction;
    ((multiply::signed(x - ONE / 2, log) - multiply::signed(x, LOG2_E)) >> PLACES) as i32
}
