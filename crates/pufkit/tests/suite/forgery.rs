//! Altered helpers, impostors and forgers get no key, and honest devices keep theirs. Each guard has
//! a control in which the forger wins without it. `cargo bench --bench forgery` runs more.

use crate::attacks::{
    Ask, Forger, Guards, Strategy, failures, planted, untagged, with_low_threshold,
};
use pufkit::HelperScheme::{Conversion, Syndrome};
use pufkit::export::Tables;
use pufkit::{DesignOptions, Snr};

/// A code of low rate whose helper data shows subregions.
const ROOMY: Ask = Ask::new(6.0, 1024, 128, 4);

#[test]
fn impostors_and_altered_helpers_get_no_key() {
    for scheme in [Conversion, Syndrome] {
        let profile = Ask::new(22.0, 64, 128, 8).design(scheme);
        assert_eq!(failures(&profile, 100, 0.0, Guards::All), 0);
        for altered in [false, true] {
            let tally = untagged(&profile, 500, altered);
            assert_eq!(tally.keys, 0, "{scheme}, altered: {altered}");
            // A checksum that stopped them all would leave the tag untested.
            assert!(tally.decoded_in_vain > 400, "{scheme}: {tally:?}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_blind_forger_steers_the_decoder_and_fails_the_fit_test() {
    for scheme in [Conversion, Syndrome] {
        let profile = Ask::new(6.0, 512, 128, 8).design(scheme);
        let tables = Tables::new(&profile).unwrap();
        let steered = |guards| planted(&profile, &[Strategy::Steer], (60, 1.0), guards);
        assert!(steered(Guards::TagAlone) >= 15, "{scheme}");
        assert_eq!(steered(Guards::Neither), 0, "{scheme}");
        assert_eq!(steered(Guards::All), 0, "{scheme}");
        assert_eq!(steered(Guards::Integer(tables.as_bytes())), 0, "{scheme}");
    }
}

#[test]
#[ignore = "slow"]
fn a_reader_of_the_helper_data_fails_the_threshold_of_an_honest_device() {
    for scheme in [Conversion, Syndrome] {
        let designed = ROOMY.design(scheme);
        for profile in [with_low_threshold(&designed), designed] {
            let tables = Tables::new(&profile).unwrap();
            for noise in [1.0, 0.0] {
                let wins = |guards| planted(&profile, &Strategy::ALL, (6, noise), guards);
                assert!(wins(Guards::LowThreshold) >= 3, "{scheme}, {noise}");
                assert_eq!(wins(Guards::All), 0, "{scheme}, {noise}");
                assert_eq!(
                    wins(Guards::Integer(tables.as_bytes())),
                    0,
                    "{scheme}, {noise}"
                );
            }
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_long_list_takes_more_forgers_to_the_fit_test_and_none_past_it() {
    let options = DesignOptions::default().bits(128).subregions(8);
    let design =
        |list| pufkit::design(Snr::from_db(6.0).unwrap(), 512, &options.clone().list(list));
    let [sc, long] = [1, 1024].map(|list| design(list).unwrap().profile);
    let wins = |profile, guards| planted(profile, &[Strategy::Steer], (20, 1.0), guards);
    assert!(wins(&long, Guards::TagAlone) > wins(&sc, Guards::TagAlone));
    assert_eq!(wins(&long, Guards::All), 0);
}

#[test]
fn cells_that_hedge_fail_the_test_against_the_source() {
    // At a low SNR, a quiet readout fits cells in the middle as well as the design asks of true ones.
    let profile = Ask::new(0.0, 2048, 128, 8).design(Syndrome);
    let tables = Tables::new(&profile).unwrap();
    let hedging = [Strategy::BestFit(0), Strategy::Ranked(0.5)];
    let wins = |guards| planted(&profile, &hedging, (6, 0.0), guards);
    assert!(wins(Guards::NoSourceTest) >= 3);
    assert_eq!(wins(Guards::All), 0);
    assert_eq!(wins(Guards::Integer(tables.as_bytes())), 0);
}

#[test]
fn where_a_forger_wins_the_profile_says_so() {
    let profile = Ask::new(-4.0, 4096, 128, 8).design(Syndrome);
    assert_eq!(planted(&profile, &Strategy::ALL, (2, 0.0), Guards::All), 2);
    assert!(profile.forgery_bits() as f64 <= Forger::new(&profile).work_bits());
    assert!(profile.pin_warning().is_some());
}

#[test]
#[ignore = "slow"]
fn without_subregions_forgery_costs_a_guess_at_most_of_the_message() {
    // The code has so much room that `design` has no use for subregions.
    let profile = Ask::new(20.0, 1024, 256, 0).design(Syndrome);
    assert_eq!((profile.regions(), profile.subregions()), (2, 1));
    // A quiet readout matches t of its n signs' bits if that share of the k message bits is
    // guessed, in a code that repeats each of them: about 256 · 800/1,024.
    assert!(
        (190..=256).contains(&profile.forgery_bits()),
        "{}",
        profile.forgery_bits()
    );
    assert_eq!(profile.pin_warning(), None);
}

#[test]
#[ignore = "slow"]
fn the_guards_cost_no_key_down_to_two_decibels_below_the_design() {
    for ask in [
        Ask::new(6.0, 512, 128, 4),
        Ask::new(35.0, 32, 128, 0),
        Ask::new(13.0, 256, 0, 0),
    ] {
        let designed = ask.design(Syndrome);
        for profile in [with_low_threshold(&designed), designed] {
            for db in [0.0, 2.0] {
                let lost = |guards| failures(&profile, 150, db, guards);
                assert_eq!(lost(Guards::All), lost(Guards::TagAlone), "{ask:?}, {db}");
            }
        }
    }
}

#[test]
fn the_pin_opens_what_only_the_fit_test_turns_down() {
    let profile = with_low_threshold(&ROOMY.design(Syndrome));
    let lost = |guards| failures(&profile, 20, 5.5, guards);
    assert_eq!((lost(Guards::Neither), lost(Guards::TagAlone)), (0, 0));
    assert!(lost(Guards::All) >= 15);
}
