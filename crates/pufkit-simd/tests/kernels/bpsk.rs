//! The polar (1024, 512) code over BPSK and Gaussian noise, on which decoders are usually compared.

use pufkit_simd::{PolarCode, Random};

pub const LENGTH: usize = 1024;
pub const MESSAGE_BITS: usize = 512;

/// The inputs in the order of 3GPP TS 38.212, least reliable first, if `PUFKIT_SHARED` is set.
pub fn order_5g() -> Option<Vec<usize>> {
    let folder = std::path::PathBuf::from(std::env::var_os("PUFKIT_SHARED")?);
    let text =
        std::fs::read_to_string(folder.join("reference/nr_sequence.txt")).expect("the 5G sequence");
    Some(
        text.split_whitespace()
            .map(|input| input.parse().expect("an index"))
            .collect(),
    )
}

pub fn code(order: &[usize]) -> PolarCode {
    PolarCode::new(LENGTH, |input| {
        order[..LENGTH - MESSAGE_BITS].contains(&input)
    })
    .unwrap()
}

pub fn random_bits(random: &mut Random, count: usize) -> Vec<u8> {
    let mut draws = vec![0; count];
    random.fill_u32(&mut draws);
    draws.into_iter().map(|draw| draw as u8 & 1).collect()
}

/// The LLRs, in nats, of `bits` sent at this Eb/N0.
pub fn send(random: &mut Random, bits: &[u8], eb_n0_db: f32) -> Vec<f32> {
    // At rate 1/2, σ² = N0/Eb.
    let sigma = 10f32.powf(-eb_n0_db / 20.0);
    let mut llrs = vec![0.0; bits.len()];
    random.fill_normal(&mut llrs);
    for (llr, &bit) in llrs.iter_mut().zip(bits) {
        *llr = (1.0 - 2.0 * f32::from(bit) + sigma * *llr) * (2.0 / (sigma * sigma));
    }
    llrs
}

/// In how many messages two runs of them differ.
pub fn word_errors(sent: &[u8], found: &[u8]) -> usize {
    sent.chunks(MESSAGE_BITS)
        .zip(found.chunks(MESSAGE_BITS))
        .filter(|(sent, found)| sent != found)
        .count()
}
