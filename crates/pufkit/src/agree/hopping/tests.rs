//! Offers of simulated radios that hop, against what the two ends truly share.

// The benchmark uses more of its channels.
#[allow(dead_code)]
#[path = "../../../tests/suite/hops/mod.rs"]
mod hops;

use hops::Motion::{Door, Fan, Rough, Smooth};
use hops::Spectrum::{Apart, Bandwidth, Echoes};
use hops::{Hopping, Motion, Spectrum};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::super::entropy::Assessment;
use super::super::offering::{Draft, seeded};
use super::super::{Error, Offer, OfferOptions, Policy, accept, retracing, screen};
use super::*;
use crate::Key;
use crate::numerics::regression::series;

const fn short(motion: Motion, spectrum: Spectrum) -> Hopping {
    Hopping {
        probes: 1500,
        channels: 16,
        ..Hopping::of(motion, spectrum)
    }
}

fn stated(snr_db: f64) -> OfferOptions {
    OfferOptions::default().snr_db(snr_db)
}

fn draft(trace: &Trace, snr_db: f64) -> Result<Draft, Error> {
    Draft::new(trace, &stated(snr_db), &mut seeded(1))
}

/// The secure bits of the offer from `draft`, or 0 if they are too few for one.
fn claim(draft: &Draft, snr_db: f64) -> f64 {
    match draft.seal(&stated(snr_db), &mut seeded(1)) {
        Err(Error::TooFewSecureBits(_)) => 0.0,
        offered => offered.unwrap().offer.terms().secure_bits as f64,
    }
}

fn unnamed(trace: &Trace) -> Trace {
    Trace::new(trace.values().into(), 1, false).unwrap()
}

/// `trace` with its levels removed and its channels forgotten.
fn levelled(trace: &Trace) -> Trace {
    let rows = Vec::from_iter((0..trace.probes()).map(Some));
    let mut values = trace.values().to_vec();
    Hops::of(trace, &rows).unwrap().remove_levels(&mut values);
    Trace::new(values, 1, false).unwrap()
}

#[test]
fn each_subcarrier_of_each_channel_loses_its_mean() {
    let trace = Trace::new(vec![0.0; 5], 1, false).unwrap();
    let trace = trace.with_channels(vec![9.5, 2.0, 7.0, 9.5, 2.0]).unwrap();
    let hops = Hops::of(&trace, &[Some(0), Some(1), None, Some(3), Some(4)]).unwrap();
    assert_eq!(hops.visits, [[1, 4], [0, 3]]);
    let mut values = [1.0, 5.0, 7.0, 4.0, 0.0, 0.0, 3.0, 5.0, 9.0, 6.0];
    // The levels of the first subcarrier are 2 and 8, and those of the second are equal.
    assert_eq!(hops.remove_levels(&mut values), (9.0 + 0.0) / 2.0);
    assert_eq!(
        values,
        [-1.0, 0.0, -1.0, -1.0, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0]
    );
    assert!(Hops::of(&trace, &[Some(0), None, Some(3)]).is_none());
}

#[test]
fn a_still_room_is_refused_and_would_else_pass_for_fading() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let order = Vec::from_iter((0..1000).map(|_| random.random_range(0..37)));
    let mut normal = || random.sample::<f64, _>(rand_distr::StandardNormal);
    let levels = series(37, |_| 6.0 * normal() - 60.0);
    for noise in [0.4, 0.9] {
        let values = order
            .iter()
            .map(|&at| (levels[at] + noise * normal()).round());
        let trace = Trace::new(values.collect(), 1, false).unwrap();
        // Each level is known to a part in 2⁷ of its deviation at best.
        assert!(claim(&draft(&trace, 15.0).unwrap(), 15.0) > 37.0 * 7.0);
        let named = trace.with_channels(order.iter().map(|&at| at as f64).collect());
        let named = named.unwrap();
        let refusal = draft(&named, 15.0).err();
        assert!(matches!(refusal, Some(Error::Flat | Error::Predictable)));
        // Against the variance without the levels, the same SNR would take the noise for fading.
        assert!(draft(&levelled(&named), 15.0).is_ok());
    }
}

#[test]
fn moving_ends_agree_despite_lost_probes_and_other_channel_numbers() {
    let link = short(Rough(2.0), Bandwidth(2.0)).link();
    let [alice, bob] = link.simulate(1);
    let lossy = |trace: &Trace, every: usize, number: fn(f64) -> f64| {
        let kept = || (0..trace.probes()).filter(|probe| probe % every != 5);
        let channels = kept().map(|probe| number(trace.channels().unwrap()[probe]));
        Trace::new(kept().map(|at| trace.values()[at]).collect(), 1, false)
            .and_then(|own| own.with_sequence(kept().map(|probe| probe as u64).collect()))
            .and_then(|own| own.with_channels(channels.collect()))
            .unwrap()
    };
    let in_mhz = |index| 2405.0 + 5.0 * index;
    let (alice, bob) = (lossy(&alice, 17, |index| index), lossy(&bob, 23, in_mhz));
    let (own, options) = (draft(&alice, 17.0).unwrap(), stated(17.0));
    let offered = own.seal(&options, &mut seeded(1)).unwrap();
    let offer = Offer::from_bytes(offered.offer.as_bytes()).unwrap();
    let accepted = accept(&bob, &offer, &Policy::default()).unwrap();
    let [ours, theirs] = [&offered.secret, &accepted.secret].map(|it| Key::derive(it, b"", None));
    assert_eq!(ours.unwrap(), theirs.unwrap());
    assert!(accepted.lost_probes > 30 && offer.terms().channels == 16);
}

#[test]
fn each_level_is_charged_as_a_fitted_number() {
    let [trace, _] = short(Rough(0.1), Apart).link().simulate(1);
    let [named, plain] = [&trace, &levelled(&trace)].map(|trace| {
        let own = draft(trace, 20.0).unwrap().own;
        Assessment::new(&own, 0.0, None).charges(8).fitting
    });
    assert_eq!(named - plain, 15 * 3);
}

#[test]
fn an_offer_cannot_choose_whether_levels_are_removed() {
    let [alice, bob] = short(Rough(0.1), Apart).link().simulate(1);
    for (offerer, acceptor, found, expected) in [
        (&unnamed(&alice), &bob, Some(16), 1),
        (&alice, &unnamed(&bob), None, 16),
    ] {
        let offered = draft(offerer, 15.0).unwrap();
        let offer = offered.seal(&stated(15.0), &mut seeded(1)).unwrap().offer;
        let refusal = accept(acceptor, &offer, &Policy::default()).err();
        assert_eq!(refusal, Some(Error::Channels { found, expected }));
        // Nor can the version be changed on the way.
        let mut bytes = offer.as_bytes().to_vec();
        bytes[4] ^= 1 ^ 2;
        assert!(matches!(Offer::from_bytes(&bytes), Err(Error::Damaged(_))));
    }
}

#[test]
#[ignore = "slow"]
fn what_the_order_foretells_is_charged_and_would_else_exceed_the_truth() {
    for hopping in [
        short(Smooth(20.0), Echoes(1)),
        short(Smooth(100.0), Apart),
        short(Door, Apart),
    ] {
        let link = hopping.link();
        let mut draft = draft(&link.simulate(1)[0], link.snr_db).unwrap();
        let share = claim(&draft, link.snr_db) / link.shared_bits;
        draft.own.hopping = None;
        let unguarded = claim(&draft, link.snr_db) / link.shared_bits;
        assert!(share < 0.8 && unguarded > 1.0, "{share}, {unguarded}");
    }
}

#[test]
fn fast_fading_gives_a_good_share_of_the_truth() {
    let link = short(Smooth(2.0), Apart).link();
    let draft = draft(&link.simulate(1)[0], link.snr_db).unwrap();
    let share = claim(&draft, link.snr_db) / link.shared_bits;
    assert!((0.45..0.8).contains(&share), "{share}");
}

#[test]
fn a_period_shows_on_each_channel_and_not_across_them() {
    let [trace, _] = short(Fan(45.0), Apart).link().simulate(1);
    assert!(matches!(screen(&trace), Err(Error::Periodic(_))));
    assert_eq!(screen(&levelled(&trace)), Ok(()));
}

#[test]
fn rounds_of_hops_are_no_period_and_no_retraced_path() {
    let hopping = Hopping {
        rounds: true,
        channels: 37,
        ..short(Rough(150.0), Apart)
    };
    let [trace, _] = hopping.link().simulate(1);
    assert_eq!(screen(&trace), Ok(()));
    let plain = levelled(&trace);
    assert_eq!(screen(&plain), Err(Error::Periodic(37)));
    let values = series(plain.probes(), |probe| plain.values()[probe]);
    assert!(retracing::find(&[values], 0).is_some());
}
