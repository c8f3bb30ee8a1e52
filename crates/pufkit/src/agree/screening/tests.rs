//! A quick part of the calibration in `benches/agree/calibration.rs`, on simulated walks.

#[path = "../../../tests/suite/walks/mod.rs"]
mod walks;

use walks::Reading::{Level, Values};
use walks::Route::{Loop, Onward, Shuttle, Star, Wander};
use walks::Walk;

use super::super::offering::{Draft, OfferOptions, offer, seeded};
use super::*;

const SHORT: Walk = Walk {
    probes: 1200,
    ..Walk::along(Shuttle(40))
};

fn stated() -> OfferOptions {
    OfferOptions {
        snr_db: Some(SHORT.snr_db),
        ..OfferOptions::default()
    }
}

/// The secure bits of an offer that is made without screening.
fn unguarded(trace: &Trace) -> f64 {
    let random = &mut seeded(1);
    let draft = Draft::new(trace, &stated(), random).unwrap();
    let offered = draft.seal(&stated(), random).unwrap();
    offered.offer.terms().secure_bits as f64
}

#[test]
#[ignore = "slow"]
fn a_retraced_path_is_refused_and_would_else_exceed_its_bound() {
    #[rustfmt::skip]
    let walks = [
        Walk { route: Shuttle(100), ..SHORT },
        Walk { route: Loop(100), swing: 0.6, spell: 100, ..SHORT },
        Walk { route: Star(3, 50), probes: 2400, ..SHORT },
        Walk { route: Wander(80), ..SHORT },
        Walk { route: Shuttle(80), pauses: true, spell: 60, ..SHORT },
        Walk { swing: 0.9, spell: 15, probes: 2400, ..SHORT },
        Walk { reading: Level, spell: 60, probes: 2400, ..SHORT },
        Walk { reading: Values(3), probes: 500, spell: 50, ..SHORT },
        Walk { route: Shuttle(100), pace: 5.0, probes: 3000, ..SHORT },
    ];
    for (seed, walk) in (0..).zip(walks) {
        let ([trace, _], bound) = walk.simulate(seed);
        let refusal = offer(&trace, &stated()).err();
        assert!(
            matches!(refusal, Some(Error::Retraced { .. })),
            "walk {seed}: {refusal:?}"
        );
        let claimed = unguarded(&trace);
        assert!(claimed > bound, "walk {seed}: {claimed} of {bound}");
    }
}

#[test]
#[ignore = "slow"]
fn a_fresh_path_gives_a_good_share_of_its_bound_and_never_more() {
    #[rustfmt::skip]
    let walks = [
        SHORT,
        Walk { pace: 0.3, ..SHORT },
        Walk { pace: 1.5, ..SHORT },
        Walk { pauses: true, spell: 60, ..SHORT },
        Walk { swing: 0.9, spell: 15, ..SHORT },
        Walk { reading: Level, ..SHORT },
        Walk { reading: Values(3), probes: 500, ..SHORT },
    ];
    for (seed, walk) in (0..).zip(walks) {
        let route = Onward;
        let ([trace, _], bound) = Walk { route, ..walk }.simulate(seed);
        let share = offer(&trace, &stated()).unwrap().offer.terms().secure_bits as f64 / bound;
        assert!((0.2..0.8).contains(&share), "walk {seed}: {share}");
    }
}

#[test]
#[ignore = "slow"]
fn one_retraced_stretch_of_a_long_log_is_found_and_named() {
    let walk = Walk {
        probes: 6000,
        ..Walk::along(Onward)
    };
    let [there, again] = walk.simulate(1).0;
    assert_eq!(screen(&there), Ok(()));
    // From probe 4,000 the radio goes back over its last 400 probes.
    let mut values = there.values().to_vec();
    values[4000..4400].copy_from_slice(&again.values()[3600..4000]);
    values[4000..4400].reverse();
    let found = screen(&Trace::new(values, 1, false).unwrap());
    let Err(Error::Retraced { probe, earlier }) = found else {
        panic!("{found:?}");
    };
    assert!((4000..4400).contains(&probe) && (probe + earlier).abs_diff(8000) < 10);
}
