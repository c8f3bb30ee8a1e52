//! The accepting side's test of decoded cells. It takes no noise model and no scale from the offer.
//!
//! This end's nodes z are standard normal. If the offerer's correlate with them by ρ, a cell c has
//! the probability p(c | z) of a normal variable with mean ρz and variance 1 − ρ², and the ratio
//! p(c | z)/p(c) has mean 1 over z for every c and ρ. So has a product of such ratios, and any
//! average of such products. By Markov's inequality, cells that were chosen without the trace reach
//! t bits with probability at most 2^−t.

use std::f64::consts::LN_2;

use pufkit_coding::normal::ln_mass;
use pufkit_core::host::floored;
use zeroize::Zeroizing;

use super::conditioning::Conditioned;
use crate::numerics::gaussian::quantile;

/// The SNRs of a node that are averaged over: this many, from the lowest in even steps, in dB.
const SNRS: usize = 32;
const LOWEST_DB: f32 = -15.0;
const STEP_DB: f32 = 1.5;

/// The information density, in bits, between the nodes `own` and the decoded cells. Those are
/// given with their places in the grid, and are numbered among `cells` equally likely ones.
pub(super) fn information_bits(
    own: &Conditioned,
    cells: usize,
    decoded: impl Iterator<Item = (usize, usize)>,
) -> f64 {
    let limits =
        Vec::from_iter((0..=cells).map(|cell| quantile(cell as f64 / cells as f64) as f32));
    let links: [_; SNRS] = std::array::from_fn(|step| {
        let snr = 10f32.powf(0.1 * (LOWEST_DB + STEP_DB * step as f32));
        ((snr / (1.0 + snr)).sqrt(), (1.0 + snr).sqrt().recip())
    });
    let mut by_component = Zeroizing::new(vec![[0.0; SNRS]; own.width]);
    let mut counts = Zeroizing::new(vec![0.0; cells]);
    for (place, cell) in decoded {
        counts[cell] += 1.0;
        for (sum, (rho, spread)) in by_component[place % own.width].iter_mut().zip(links) {
            let mean = rho * own.nodes[place] as f32;
            let ln_cell = ln_mass(limits[cell], limits[cell + 1], mean, spread);
            *sum += f64::from(floored(ln_cell + (cells as f32).ln()));
        }
    }
    // Either all components agree equally well, or each has an SNR of its own.
    let alike: [f64; SNRS] =
        std::array::from_fn(|step| by_component.iter().map(|sums| sums[step]).sum());
    let apart = by_component.iter().map(|sums| ln_mean(sums)).sum();
    // Ranks fill the cells evenly. Cells that hedge towards the middle lose what they gain by it.
    let even = counts.iter().sum::<f64>() / cells as f64;
    let used = counts.iter().filter(|&&count| count > 0.0);
    let unevenness: f64 = used.map(|count| count * (count / even).ln()).sum();
    (ln_mean(&[ln_mean(&alike), apart]) - unevenness) / LN_2
}

/// The logarithm of the mean of the numbers that have these `logarithms`.
fn ln_mean(logarithms: &[f64]) -> f64 {
    let most = logarithms.iter().copied().fold(f64::MIN, f64::max);
    let sum: f64 = logarithms.iter().map(|ln| (ln - most).exp()).sum();
    most + (sum / logarithms.len() as f64).ln()
}
