//! Designs against reference figures, and estimates against counts.

use std::ops::ControlFlow;

use pufkit::rare::{RareOptions, estimate};
use pufkit::simulate::{Job, JobOptions, Point, Simulator, Tally};
use pufkit::{DesignOptions, Error, FailureMethod, HelperScheme, Profile, Snr};

fn snr(db: f64) -> Snr {
    Snr::from_db(db).unwrap()
}

fn options(change: impl FnOnce(&mut DesignOptions)) -> DesignOptions {
    let mut options = DesignOptions::default();
    change(&mut options);
    options
}

fn design(db: f64, nodes: usize, change: impl FnOnce(&mut DesignOptions)) -> Profile {
    pufkit::design(snr(db), nodes, &options(change))
        .unwrap()
        .profile
}

fn cells(options: &mut DesignOptions, regions: usize, subregions: usize) {
    (options.regions, options.subregions) = (Some(regions), Some(subregions));
}

fn count(profile: &Profile, db: f64, errors: u64) -> Point {
    let mut limits = JobOptions::default();
    limits.errors = Some(errors);
    let mut tally = Tally::new(Job::new(profile, snr(db), &limits).unwrap());
    Simulator::new(profile)
        .unwrap()
        .run(&mut tally, None, |_| ControlFlow::Continue(()))
        .unwrap();
    tally.point()
}

fn budget(words: u64) -> RareOptions {
    let mut options = RareOptions::default();
    options.words = Some(words);
    options
}

#[test]
fn the_headline_code_meets_its_bound() {
    let profile = design(13.3, 1024, |options| options.bits = Some(1536));
    assert!(profile.failure() <= 1e-6 && profile.failure_method() == FailureMethod::Bound);
    assert_eq!(profile.secure_bits(), 1536);
    let on_host = profile.failure_bound(profile.snr()).unwrap();
    let tables = pufkit::export::Tables::new(&profile).unwrap();
    let recomputed = on_host.max(tables.failure_bound(profile.snr()));
    assert!((recomputed / profile.failure() - 1.0).abs() < 1e-6);
}

/// The figures come from an independent density evolution with a step of 0.25 nats.
#[test]
fn levels_get_the_bits_of_an_independent_design() {
    let cases = [
        (4, 8, 14.1, vec![546, 990]),
        (8, 1, 14.9, vec![62, 495, 979]),
        (16, 4, 13.2, vec![17, 82, 469, 968]),
    ];
    for (regions, subregions, db, expected) in cases {
        let profile = design(db, 1024, |options| {
            cells(options, regions, subregions);
            options.bits = Some(1536);
        });
        let found = profile.level_bits();
        assert!(
            found
                .iter()
                .zip(expected)
                .all(|(found, expected)| found.abs_diff(expected) <= 2),
            "{found:?}"
        );
        assert!(
            (0.4e-6..2e-6).contains(&profile.failure()),
            "{}",
            profile.failure()
        );
    }
}

#[test]
#[ignore = "slow"]
fn lengths_between_powers_of_two_waste_no_node() {
    let bits = |nodes| design(13.3, nodes, |options| cells(options, 16, 4)).secure_bits() as f64;
    for power in [512, 1024] {
        let base = bits(power);
        assert!(bits(power * 5 / 4) >= 0.97 * 1.25 * base);
        assert!(bits(power + 1) >= base);
    }
}

#[test]
fn the_syndrome_saves_the_message_bits_at_the_same_reliability() {
    let [syndrome, conversion] = [None, Some(HelperScheme::Conversion)]
        .map(|scheme| design(20.0, 100, |options| options.helper_scheme = scheme));
    assert_eq!(syndrome.helper_scheme(), HelperScheme::Syndrome);
    assert_eq!(
        syndrome.helper_bits() + syndrome.message_bits(),
        conversion.helper_bits()
    );
    assert_eq!(syndrome.failure(), conversion.failure());
}

#[test]
#[ignore = "slow"]
fn the_inverse_questions_find_the_edge() {
    let fixed = options(|options| cells(options, 16, 4));
    let bound = |db, nodes| {
        let profile = design(db, nodes, |options| {
            cells(options, 16, 4);
            options.bits = Some(128);
        });
        profile.failure()
    };
    let nodes = pufkit::fewest_nodes(snr(17.0), 128, &fixed)
        .unwrap()
        .profile
        .nodes();
    assert!(bound(17.0, nodes) <= 1e-6 && bound(17.0, nodes - 1) > 1e-6);
    let db = pufkit::lowest_snr(80, 128, &fixed)
        .unwrap()
        .profile
        .snr()
        .db();
    assert!(bound(db, 80) <= 1e-6 && bound(db - 0.05, 80) > 1e-6);
    assert!(matches!(
        pufkit::lowest_snr(16, 128, &fixed),
        Err(Error::Refused(_))
    ));
}

#[test]
#[ignore = "slow"]
fn the_rare_estimate_agrees_with_counting() {
    for (list, db) in [(1, 16.0), (16, 14.0)] {
        let profile = design(18.0, 48, |options| options.list = Some(list));
        let (counted, rare) = (
            count(&profile, db, 100),
            estimate(&profile, snr(db), &budget(200_000), &|_| true).unwrap(),
        );
        assert!(counted.wer < 2e-3 && rare.converged, "{counted:?} {rare:?}");
        assert!(
            rare.ci95[0] < counted.ci95[1] && counted.ci95[0] < rare.ci95[1],
            "{counted:?} {rare:?}"
        );
    }
}

/// Far down, the union bound for SC is nearly exact.
#[test]
#[ignore = "slow"]
fn the_rare_estimate_reaches_the_bound_at_1e_12() {
    let profile = design(18.0, 32, |options| {
        (options.list, options.failure) = (Some(1), Some(1e-12))
    });
    let rare = estimate(&profile, profile.snr(), &budget(400_000), &|_| true).unwrap();
    assert!(
        rare.ci95[0] < profile.failure() && rare.ci95[1] > 0.5 * profile.failure(),
        "{rare:?} {}",
        profile.failure()
    );
    assert!(rare.ci95[1] < 10.0 * rare.ci95[0], "{rare:?}");
}

#[test]
fn the_rare_estimate_admits_when_it_has_nothing() {
    let profile = design(15.0, 32, |_| ());
    let rare = estimate(&profile, snr(40.0), &budget(5_000), &|_| true).unwrap();
    assert!(
        !rare.converged && rare.ci95[0] == 0.0 && rare.ci95[1] > 0.0,
        "{rare:?}"
    );
    assert!(matches!(
        estimate(&profile, snr(15.0), &budget(5_000), &|_| false),
        Err(Error::Interrupted)
    ));
}

#[test]
fn the_rare_estimate_does_not_depend_on_the_threads() {
    let profile = design(15.0, 32, |_| ());
    let [one, three] = [1, 3].map(|threads| {
        let mut options = budget(10_000);
        options.threads = Some(threads);
        estimate(&profile, snr(13.0), &options, &|_| true).unwrap()
    });
    assert!(one == three && one.wer > 0.0);
}

#[test]
#[ignore = "slow"]
fn a_tight_design_has_more_bits_and_keeps_its_word() {
    let [bounded, tight] = [false, true].map(|tight| {
        design(15.0, 48, |options| {
            (options.failure, options.tight) = (Some(1e-3), tight)
        })
    });
    assert!(tight.secure_bits() > bounded.secure_bits());
    assert!(tight.failure() <= 1e-3 && tight.failure_method() == FailureMethod::Estimate);
    let counted = count(&tight, 15.0, 100);
    assert!(
        counted.ci95[0] < tight.failure() && counted.wer > 1e-4,
        "{counted:?}"
    );
}
