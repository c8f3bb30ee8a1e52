//! Altered helpers, impostors and forgers get no key. `cargo bench --bench forgery` runs more.

mod attacks;

use attacks::{Attack, run, shortest_key};
use pufkit::HelperScheme::{Conversion, Syndrome};

#[test]
fn impostors_and_altered_helpers_get_no_key() {
    for scheme in [Conversion, Syndrome] {
        let profile = shortest_key(22.0, 64, 16, scheme);
        assert_eq!(run(&profile, Attack::Control, 100).keys, 100);
        for attack in [Attack::Impostor, Attack::Altered, Attack::Guessed] {
            let tally = run(&profile, attack, 500);
            assert_eq!(tally.keys, 0, "{scheme}, {attack:?}");
            // A checksum that stopped them all would leave the tag untested.
            assert!(
                tally.decoded_in_vain > 400,
                "{scheme}, {attack:?}: {tally:?}"
            );
        }
    }
}

#[test]
fn a_forged_word_that_the_decoder_reaches_is_stopped_by_the_fit_test() {
    for scheme in [Conversion, Syndrome] {
        let profile = shortest_key(6.0, 512, 2, scheme);
        let control = run(&profile, Attack::Control, 20);
        assert_eq!((control.reached, control.keys), (20, 20));
        for attack in [Attack::Chosen, Attack::Steered] {
            let tally = run(&profile, attack, 60);
            assert!(tally.reached >= 15, "{scheme}, {attack:?}: {tally:?}");
            assert_eq!(
                (tally.keys, tally.decoded_in_vain),
                (0, 60),
                "{scheme}, {attack:?}"
            );
        }
    }
}
