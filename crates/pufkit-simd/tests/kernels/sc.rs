use pufkit_coding::polar::{self, inverse_transform, sc, scratch_len};
use pufkit_simd::{Backend, BatchDecoder, Llr, Output};

use crate::cases::{Case, LENGTHS, noisy, seeded};

/// More than a batch of any type, and not a whole number of them.
const WORDS: usize = 70;

fn plain<L: polar::Llr>(case: &Case, llrs: &[L]) -> Vec<u8> {
    let (mut scratch, mut words) = (
        vec![L::default(); scratch_len(case.length)],
        vec![0; llrs.len()],
    );
    for (llrs, word) in llrs.chunks(case.length).zip(words.chunks_mut(case.length)) {
        sc::decode(case.plain(), llrs, &mut scratch, word);
    }
    words
}

/// Decodes on every back end, which must all agree.
fn fast<T: Llr>(case: &Case, llrs: &[T]) -> Vec<u8> {
    let mut results = Backend::available().into_iter().map(|backend| {
        let mut words = vec![9; llrs.len()];
        let mut decoder = BatchDecoder::new(backend, case.length);
        decoder
            .decode_words(&case.fast(), llrs, Output::Codeword, &mut words)
            .unwrap();
        words
    });
    let first = results.next().unwrap();
    assert!(
        results.all(|words| words == first),
        "back ends differ at length {}",
        case.length
    );
    first
}

fn send(case: &Case, words: usize, sigma: f32) -> (Vec<u8>, Vec<f32>) {
    let mut rng = seeded(case.length);
    let sent: Vec<_> = (0..words)
        .flat_map(|_| case.encode(&case.random_message(&mut rng)))
        .collect();
    let llrs = noisy(&sent, sigma, &mut rng);
    (sent, llrs)
}

fn differing(case: &Case, a: &[u8], b: &[u8]) -> usize {
    a.chunks(case.length)
        .zip(b.chunks(case.length))
        .filter(|(a, b)| a != b)
        .count()
}

#[test]
fn floats_decode_to_the_plain_decoders_words() {
    for case in LENGTHS.into_iter().flat_map(Case::all_of) {
        let (_, llrs) = send(&case, WORDS, 0.8);
        assert_eq!(
            fast(&case, &llrs),
            plain(&case, &llrs),
            "length {}",
            case.length
        );
    }
}

/// Whole numbers that saturate nowhere take the same steps, and break ties alike, in every type.
#[test]
fn integers_decode_to_the_same_words_as_floats() {
    for case in LENGTHS.into_iter().flat_map(Case::all_of) {
        let (_, llrs) = send(&case, WORDS, 0.8);
        let limited = |limit: usize| -> Vec<f32> {
            let limit = (limit / case.length) as f32;
            llrs.iter()
                .map(|llr| (llr * limit / 8.0).round().clamp(-limit, limit))
                .collect()
        };
        let (wide, narrow) = (limited(32767), limited(127));
        let integers: Vec<_> = wide.iter().map(|&llr| llr as i16).collect();
        assert_eq!(
            fast(&case, &integers),
            fast(&case, &wide),
            "length {}",
            case.length
        );
        let integers: Vec<_> = narrow.iter().map(|&llr| llr as i8).collect();
        assert_eq!(
            fast(&case, &integers),
            fast(&case, &narrow),
            "length {}",
            case.length
        );
    }
}

#[test]
fn narrow_integers_keep_the_error_rate() {
    let case = Case::designed(640, 320);
    let (sent, llrs) = send(&case, 6000, 0.78);
    let exact = differing(&case, &plain(&case, &llrs), &sent);
    let wide: Vec<i16> = llrs.iter().map(|&llr| polar::Llr::from_nats(llr)).collect();
    let narrow: Vec<i8> = llrs.iter().map(|llr| (llr * 4.0).round() as i8).collect();
    assert!((300..3000).contains(&exact), "{exact}");
    for words in [fast(&case, &wide), fast(&case, &narrow)] {
        // Both see the same noise, so two deviations of one count are ample.
        let errors = differing(&case, &words, &sent);
        assert!(
            (errors.abs_diff(exact) as f64) < 2.0 * (exact as f64).sqrt(),
            "{errors} for {exact}"
        );
    }
}

#[test]
fn saturated_llrs_keep_their_signs() {
    let case = Case::designed(333, 150);
    let (sent, _) = send(&case, WORDS, 1.0);
    let wide: Vec<_> = sent
        .iter()
        .map(|&bit| [i16::MAX, i16::MIN][usize::from(bit)])
        .collect();
    let narrow: Vec<_> = sent
        .iter()
        .map(|&bit| [i8::MAX, i8::MIN][usize::from(bit)])
        .collect();
    assert_eq!(fast(&case, &wide), sent);
    assert_eq!(fast(&case, &narrow), sent);
}

#[test]
fn messages_are_the_inputs_of_the_codewords() {
    for case in LENGTHS.into_iter().flat_map(Case::all_of) {
        let (_, llrs) = send(&case, WORDS, 0.8);
        let mut expected = Vec::new();
        for word in plain(&case, &llrs).chunks_mut(case.length) {
            inverse_transform(word);
            expected.extend(case.plain().message_positions().map(|input| word[input]));
        }
        let mut found = vec![9; expected.len()];
        let mut decoder = BatchDecoder::new(Backend::available()[0], case.length);
        decoder
            .decode_words(&case.fast(), &llrs, Output::Message, &mut found)
            .unwrap();
        assert_eq!(found, expected);
    }
}

#[test]
fn wrong_shapes_are_refused() {
    let code = Case::designed(16, 8).fast();
    let decode = |length, llrs: &[f32], out: &mut [u8]| {
        let mut decoder = BatchDecoder::new(Backend::available()[0], length);
        decoder
            .decode_words(&code, llrs, Output::Message, out)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(
        decode(32, &[0.0; 32], &mut [0; 16]),
        "code: expected 32 values, found 16"
    );
    assert_eq!(
        decode(16, &[0.0; 17], &mut [0; 16]),
        "LLRs: expected 32 values, found 17"
    );
    assert_eq!(
        decode(16, &[0.0; 32], &mut [0; 8]),
        "output: expected 16 values, found 8"
    );
}
