//! The part of a path's metric that does not depend on its decisions: Σ ln(1 + e^−|LLR|).
//!
//! Min-sum penalties add up to the LLRs that a word contradicts. With this sum they add up to
//! −ln P(word), which paths with different lower levels need in order to be compared.
//!
//! The function is convex, so a polygon through it is a sum of ramps `weight · max(0, knot − |LLR|)`.
//! Each ramp is summed over many positions with two instructions a vector, and weighted only then.

use std::sync::LazyLock;

use fearless_simd::{f32x16, i16x32, prelude::*};
use pufkit_coding::polar::LLR_UNITS;

use super::MAX_LONG_LIST;
use crate::Backend;
use crate::backend::dispatch;
use crate::sc::Lanes;

/// In units of the LLRs, and closer where the function bends more.
const KNOTS: [i16; 8] = [28, 58, 90, 125, 166, 220, 295, 448];
/// So many values up to the last knot fit an `i16`.
const VECTORS_PER_SUM: usize = 64;

static WEIGHTS: LazyLock<[f32; 8]> = LazyLock::new(|| {
    let nats = |corner: usize| {
        f64::from(corner.checked_sub(1).map_or(0, |knot| KNOTS[knot])) / f64::from(LLR_UNITS)
    };
    let height = |corner: usize| {
        // A chord of width h lies h²·f″/12 above the curve on average: lower its ends by that.
        let width = 0.5
            * (nats((corner + 1).min(8)) - nats(corner.max(1) - 1))
            * if corner == 0 { 2.0 } else { 1.0 };
        let odds = libm::exp(-nats(corner));
        let lowered =
            libm::log1p(odds) - width * width * odds / ((1.0 + odds) * (1.0 + odds)) / 12.0;
        if corner == 8 { 0.0 } else { lowered }
    };
    let fall = |side: usize| {
        if side == 8 {
            0.0
        } else {
            (height(side) - height(side + 1)) / (nats(side + 1) - nats(side))
        }
    };
    std::array::from_fn(|knot| (fall(knot) - fall(knot + 1)) as f32)
});

/// The sum for each of the `lanes` of `llrs`, in their units.
pub(super) fn sums(backend: Backend, llrs: &[i16], lanes: usize) -> [f32; MAX_LONG_LIST] {
    let (vectors, rest) = llrs.as_chunks();
    let mut last = [i16::MAX; 32];
    last[..rest.len()].copy_from_slice(rest);
    let mut sums = [0.0; MAX_LONG_LIST];
    let stride = lanes.div_ceil(32);
    for chunk in vectors
        .chunks(VECTORS_PER_SUM * stride)
        .chain((!rest.is_empty()).then_some(&[last][..]))
    {
        for (column, sums) in sums.as_chunks_mut().0[..stride].iter_mut().enumerate() {
            add_ramps(backend, &chunk[column..], stride, sums);
        }
    }
    // A vector holds several positions of a short list.
    for lane in lanes..32 {
        sums[lane % lanes] += sums[lane];
    }
    sums
}

fn add_ramps(backend: Backend, vectors: &[[i16; 32]], stride: usize, sums: &mut [f32; 32]) {
    let (weights, count) = (*WEIGHTS, vectors.len().div_ceil(stride) as i16);
    dispatch!(backend, simd => {
        let mut clipped = [i16x32::splat(simd, 0); 8];
        for llrs in vectors.iter().step_by(stride) {
            let magnitude = i16x32::load_array_ref(simd, llrs).magnitude();
            for (clipped, knot) in clipped.iter_mut().zip(KNOTS) {
                *clipped += magnitude.min(knot);
            }
        }
        let (mut low, mut high) = (f32x16::from_slice(simd, &sums[..16]), f32x16::from_slice(simd, &sums[16..]));
        for knot in 0..8 {
            let ramp = (i16x32::splat(simd, count * KNOTS[knot]) - clipped[knot]).widen();
            low += ramp.0.to_float::<f32x16<_>>() * weights[knot];
            high += ramp.1.to_float::<f32x16<_>>() * weights[knot];
        }
        low.store_slice(&mut sums[..16]);
        high.store_slice(&mut sums[16..]);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exact(llr: i16) -> f32 {
        LLR_UNITS * (-f32::from(llr).abs() / LLR_UNITS).exp().ln_1p()
    }

    #[test]
    fn each_term_is_closer_than_rounding_would_leave_it() {
        for llr in (-600..600).chain([i16::MIN, i16::MAX]) {
            let found = sums(Backend::available()[0], &[llr; 8], 8)[3];
            assert!(
                (found - exact(llr)).abs() < 0.3,
                "{found} for {}",
                exact(llr)
            );
        }
    }

    #[test]
    fn long_sums_keep_their_lanes_apart_and_have_no_bias() {
        for (backend, lanes) in Backend::available()
            .into_iter()
            .flat_map(|backend| [8, 32, 128].map(|lanes| (backend, lanes)))
        {
            let llr = |index: usize| (index / lanes * 7 % (101 + 4 * (index % lanes))) as i16;
            let llrs: Vec<_> = (0..1001 * lanes).map(llr).collect();
            let found = sums(backend, &llrs, lanes);
            for (lane, found) in found[..lanes].iter().enumerate() {
                let expected: f32 = llrs[lane..]
                    .iter()
                    .step_by(lanes)
                    .map(|&llr| exact(llr))
                    .sum();
                assert!(
                    (found - expected).abs() < 0.05 * 1001.0,
                    "{found} for {expected}"
                );
            }
        }
    }
}
