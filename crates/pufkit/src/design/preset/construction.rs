//! The paper's frozen sets: by Bhattacharyya parameter above rate 1/2, else by β-expansion.
//!
//! Lengths are powers of two. The top bit of a bit channel's index belongs to the first
//! polarisation step after the channel, and a 1 stands for the better branch.

use super::rates;
use crate::scheme::Frozen;

/// Which bit channels of a code of this `length` are frozen, to leave `message_bits`. Its first
/// `punctured` positions are not sent, which erases as many of its first bit channels.
///
/// The paper names no design SNR. We take the one at which, by its gap rule, a code of this rate
/// reaches an error rate of 1e-6 on the binary Gaussian channel.
pub(crate) fn frozen_set(length: usize, punctured: usize, message_bits: usize) -> Frozen {
    let rate = message_bits as f64 / (length - punctured) as f64;
    let reliability = if rate > 0.5 {
        let snr_db = rates::binary_limit_db(rate) + rates::capacity_gap_db(rate);
        let mut log_z = vec![-0.5 * 10f64.powf(snr_db / 10.0); length];
        log_z[..punctured].fill(0.0);
        bhattacharyya(&mut log_z);
        log_z.iter().map(|log_z| -log_z).collect()
    } else {
        beta_expansion(length)
    };
    let mut order: Vec<usize> = (punctured..length).collect();
    order.sort_by(|&a, &b| reliability[a].total_cmp(&reliability[b]));
    Frozen::all_but(length, order.split_off(order.len() - message_bits))
}

/// Turns `ln Z` of each position into that of each bit channel, by `Z⁻ = Z₁ + Z₂ − Z₁Z₂` and
/// `Z⁺ = Z₁Z₂`.
fn bhattacharyya(log_z: &mut [f64]) {
    if log_z.len() > 1 {
        let (worse, better) = log_z.split_at_mut(log_z.len() / 2);
        for (a, b) in worse.iter_mut().zip(&mut *better) {
            let (high, low) = (a.max(*b), a.min(*b));
            (*a, *b) = (
                high + libm::log1p(-libm::exp(low - high) * libm::expm1(high)),
                high + low,
            );
        }
        bhattacharyya(worse);
        bhattacharyya(better);
    }
}

/// He et al.'s polarisation weight: the index's bits read in base `β = 2^(1/4)`.
fn beta_expansion(length: usize) -> Vec<f64> {
    let weight = |index: usize| {
        let ones = (0..length.ilog2()).filter(|bit| index >> bit & 1 == 1);
        ones.fold(0.0, |sum, bit| sum + libm::exp2(f64::from(bit) / 4.0))
    };
    (0..length).map(weight).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bhattacharyya_gives_the_erasure_probabilities_of_length_four() {
        let mut found = [0.5f64.ln(); 4];
        bhattacharyya(&mut found);
        for (found, sixteenths) in found.iter().zip([15.0, 9.0, 7.0, 1.0]) {
            assert!((found.exp() - sixteenths / 16.0).abs() < 1e-12);
        }
    }

    #[test]
    fn beta_expansion_orders_length_sixteen_as_5g_does() {
        // The first channels of 3GPP TS 38.212's sequence, which differs only from here on.
        let order = [0, 1, 2, 4, 8, 3, 5];
        for frozen_count in 1..=order.len() {
            let weights = beta_expansion(16);
            let below = |w: &&f64| **w <= weights[order[frozen_count - 1]];
            assert_eq!(weights.iter().filter(below).count(), frozen_count);
        }
    }

    #[test]
    fn a_better_channel_is_never_frozen_before_a_worse_one() {
        for message_bits in [0, 106, 512, 523, 1013, 1024] {
            let frozen = frozen_set(1024, 0, message_bits);
            assert_eq!(frozen.code(1024).unwrap().dimension(), message_bits);
            for (index, bit) in (0..1024).flat_map(|i| (0..10).map(move |b| (i, b))) {
                assert!(frozen.contains(index) || !frozen.contains(index | 1 << bit));
            }
        }
    }
}
