//! The 5G polar code against published error rates.

use pufkit_simd::{Backend, BatchDecoder, Llr, Output, Random};

use crate::bpsk::{self, LENGTH, MESSAGE_BITS};

/// Eb/N0 in dB, and the word error rate of AFF3CT 3.0.2 with min-sum SC over 2,000 errors or more.
const REFERENCE: [(f32, f64); 3] = [(2.0, 9.82e-2), (2.5, 1.55e-2), (3.0, 1.70e-3)];
const REFERENCE_ERRORS: f64 = 2000.0;
const ERRORS: usize = 1000;

fn matches_the_reference<T: Llr>(quantise: impl Fn(f32) -> T) {
    let code = bpsk::code(
        &bpsk::order_5g().expect("PUFKIT_SHARED names the folder of the reference data"),
    );
    let backend = Backend::from_env().unwrap();
    let (mut decoder, mut random) = (
        BatchDecoder::new(backend, LENGTH),
        Random::new(backend, &[5]),
    );
    let (mut codewords, mut found) = (vec![0; 64 * LENGTH], vec![0; 64 * MESSAGE_BITS]);
    for (eb_n0_db, reference) in REFERENCE {
        let (mut words, mut errors) = (0, 0);
        while errors < ERRORS && f64::from(words) * reference < 2.0 * ERRORS as f64 {
            let messages = bpsk::random_bits(&mut random, found.len());
            code.encode_words(&messages, &mut codewords).unwrap();
            let llrs: Vec<_> = bpsk::send(&mut random, &codewords, eb_n0_db)
                .into_iter()
                .map(&quantise)
                .collect();
            decoder
                .decode_words(&code, &llrs, Output::Message, &mut found)
                .unwrap();
            errors += bpsk::word_errors(&messages, &found);
            words += 64;
        }
        let rate = errors as f64 / f64::from(words);
        println!(
            "{} at {eb_n0_db} dB: {rate:.3e} for {reference:.3e}",
            std::any::type_name::<T>()
        );
        let deviation = (1.0 / ERRORS as f64 + 1.0 / REFERENCE_ERRORS).sqrt();
        assert!(
            (rate / reference).ln().abs() < 3.0 * deviation,
            "{rate} for {reference}"
        );
    }
}

#[test]
#[ignore = "needs the public measurements"]
fn the_5g_code_has_the_reference_error_rates_in_every_type() {
    matches_the_reference(|llr| llr);
    matches_the_reference(<i16 as pufkit_coding::polar::Llr>::from_nats);
    matches_the_reference(|llr| (4.0 * llr + 0.5f32.copysign(llr)) as i8);
}
