//! What helper data gives away. `docs/method/leakage.md` has the argument in full.
//!
//! Under conversion, whoever sees `H` guesses the message with probability
//! `Σ_h max_m 2^−k·P(Q = h ⊕ C(m))`. If no label matrix is likelier than `2^−t`, that is at most
//! `2^(μn − k − t)`, whatever the code and the level offset. So `μn − t` bits are lost: none for
//! uniform regions, where `t = μn`. The few likely matrices are set aside first: by Markov's
//! inequality, `P(Q) > 2^−t` has probability at most `ε` for `t = n·H_α − log2(1/ε)/(α − 1)`, with
//! the Rényi entropy `H_α` of one label and any `α > 1`.

/// The bound fails for at most one device in 2 to this power.
pub(crate) const SMOOTHING_BITS: f64 = 128.0;

/// The bits that conversion helper data can give away, for `nodes` independent labels with these
/// `probabilities`, except with probability `2^−smoothing_bits`.
pub(crate) fn conversion_loss(probabilities: &[f64], nodes: usize, smoothing_bits: f64) -> f64 {
    let nodes = nodes as f64;
    let smoothed = |alpha: f64| {
        let moment: f64 = probabilities.iter().map(|p| p.powf(alpha)).sum();
        (-nodes * moment.log2() - smoothing_bits) / (alpha - 1.0)
    };
    let unsmoothed = -nodes * probabilities.iter().fold(0.0, |most, p| p.max(most)).log2();
    let orders = (-60..=20).map(|step| 1.0 + 1.1f64.powi(step));
    let entropy = orders.map(smoothed).fold(unsmoothed, f64::max);
    nodes * (probabilities.len() as f64).log2() - entropy
}

#[cfg(test)]
mod tests;
