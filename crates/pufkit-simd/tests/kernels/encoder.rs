use pufkit_simd::{Backend, Error, PolarCode, Random};

use crate::cases::{Case, LENGTHS, seeded};

#[test]
fn the_sliced_encoder_equals_the_plain_one() {
    let mut rng = seeded(1);
    for case in LENGTHS.into_iter().flat_map(Case::all_of) {
        let messages: Vec<_> = (0..70).map(|_| case.random_message(&mut rng)).collect();
        let expected: Vec<_> = messages
            .iter()
            .flat_map(|message| case.encode(message))
            .collect();
        let mut found = vec![9; expected.len()];
        case.fast()
            .encode_words(&messages.concat(), &mut found)
            .unwrap();
        assert_eq!(found, expected, "length {}", case.length);
    }
}

#[test]
fn random_codewords_cover_the_code_evenly() {
    let case = Case::designed(7, 3);
    let codebook: Vec<_> = (0..8)
        .map(|m| case.encode(&[m & 1, m >> 1 & 1, m >> 2]))
        .collect();
    let (code, mut random) = (case.fast(), Random::new(Backend::available()[0], &[3]));
    let (mut sliced, mut counts) = ([0; 7], [0i32; 8]);
    for _ in 0..125 {
        code.encode_random(&mut random, &mut sliced);
        for lane in 0..64 {
            let word = sliced.map(|bits| (bits >> lane & 1) as u8);
            counts[codebook
                .iter()
                .position(|codeword| *codeword == word)
                .unwrap()] += 1;
        }
    }
    // Each count has mean 1,000 and deviation 30.
    assert!(
        counts.iter().all(|count| (count - 1000).abs() < 120),
        "{counts:?}"
    );
}

#[test]
fn wrong_shapes_are_refused() {
    assert_eq!(
        PolarCode::new(0, |_| true).unwrap_err(),
        Error::CodeLength(0)
    );
    let code = Case::designed(16, 8).fast();
    let error = code.encode_words(&[0; 9], &mut [0; 16]).unwrap_err();
    assert_eq!(error.to_string(), "messages: expected 8 values, found 9");
    assert!(code.encode_words(&[0; 8], &mut [0; 15]).is_err());
}
