//! Systematic polar encoding (Arıkan), for the distribution matcher.

use std::ops::BitXorAssign;

use pufkit_coding::polar::Code;

/// Completes `word` to the codeword that agrees with it on the code's message positions. The length
/// is a power of two, and each bit plane of `T` is a word of its own.
pub(crate) fn complete<T: Copy + Default + BitXorAssign>(code: Code<'_>, word: &mut [T]) {
    descend(code, 0, word);
}

/// The right half is a codeword by itself. Once it is known, taking it out of the left half
/// leaves the left word's values at its message positions.
fn descend<T: Copy + Default + BitXorAssign>(code: Code<'_>, start: usize, word: &mut [T]) {
    if let [bit] = word {
        if code.is_frozen(start) {
            *bit = T::default();
        }
        return;
    }
    let (left, right) = word.split_at_mut(word.len() / 2);
    let add = |left: &mut [T], right: &[T]| left.iter_mut().zip(right).for_each(|(l, &r)| *l ^= r);
    descend(code, start + left.len(), right);
    add(left, right);
    descend(code, start, left);
    add(left, right);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use pufkit_coding::polar::inverse_transform;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::with_cases(64)
        })]

        #[test]
        fn any_frozen_set_gives_a_codeword_that_shows_the_message(frozen: [u8; 4], given: [u8; 32]) {
            let code = Code::new(32, &frozen).unwrap();
            let mut word = given;
            complete(code, &mut word);
            prop_assert!(code.message_positions().all(|i| word[i] == given[i]));
            inverse_transform(&mut word);
            prop_assert!(code.frozen_positions().all(|i| word[i] == 0));
        }
    }
}
