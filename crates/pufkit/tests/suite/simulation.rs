//! The simulator through its public interface: exact counts, and agreement with what it simulates.

use std::ops::ControlFlow;

use pufkit::simulate::{Block, Job, JobOptions, Simulator, Tally};
use pufkit::{DesignOptions, Error, HelperScheme, Profile, Readout, Snr};
use rand::{RngExt, SeedableRng};
use serde_json::json;

fn snr(db: f64) -> Snr {
    Snr::from_db(db).unwrap()
}

fn designed(nodes: usize, db: f64, list: usize, helper_scheme: HelperScheme) -> Profile {
    let mut options = DesignOptions::default();
    (options.bits, options.regions, options.subregions) = (Some(nodes * 3 / 2), Some(8), Some(4));
    (options.list, options.helper_scheme) = (Some(list), Some(helper_scheme));
    pufkit::design(snr(db), nodes, &options).unwrap().profile
}

/// A profile whose blocks have 1,024 words, and which loses about one word in 50.
struct Setup(Profile, Simulator);

impl Setup {
    fn new() -> Self {
        Self::of(designed(1024, 11.5, 1, HelperScheme::Syndrome))
    }

    fn of(profile: Profile) -> Self {
        let simulator = Simulator::new(&profile).unwrap();
        Self(profile, simulator)
    }

    fn job(&self, words: Option<u64>, errors: Option<u64>, seed: u64) -> Job {
        let mut options = JobOptions::default();
        (options.words, options.errors, options.seed) = (words, errors, seed);
        Job::new(&self.0, self.0.snr(), &options).unwrap()
    }

    fn finish(&self, tally: &mut Tally, threads: usize) -> (u64, u64) {
        self.1
            .run(tally, Some(threads), |_| ControlFlow::Continue(()))
            .unwrap();
        (tally.words(), tally.errors())
    }

    fn counts(&self, words: Option<u64>, errors: Option<u64>, seed: u64) -> (u64, u64) {
        self.finish(&mut Tally::new(self.job(words, errors, seed)), 1)
    }
}

fn through_json<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

#[test]
fn a_seed_gives_the_same_counts_on_any_number_of_threads() {
    let setup = Setup::new();
    for (words, errors) in [(Some(5001), None), (Some(1_000_000), Some(150))] {
        let expected = setup.counts(words, errors, 7);
        assert!(Some(expected.0) == words || Some(expected.1) == errors);
        for threads in [2, 7] {
            assert_eq!(
                setup.finish(&mut Tally::new(setup.job(words, errors, 7)), threads),
                expected
            );
        }
        assert_ne!(setup.counts(words, errors, 8), expected);
    }
}

#[test]
fn a_run_stops_with_the_word_of_its_last_error() {
    let setup = Setup::new();
    for errors in [1, 60] {
        let (words, _) = setup.counts(None, Some(errors), 3);
        assert_eq!(setup.counts(Some(words), None, 3), (words, errors));
        assert_eq!(
            setup.counts(Some(words - 1), Some(errors), 3),
            (words - 1, errors - 1)
        );
    }
}

#[test]
fn blocks_merge_exactly_in_any_order_and_with_repeats() {
    let setup = Setup::new();
    for errors in [None, Some(70)] {
        let job = setup.job(Some(6000), errors, 1);
        let elsewhere = Simulator::new(&setup.0).unwrap();
        let run = |index| through_json(&elsewhere.run_block(&through_json(&job), index).unwrap());
        let blocks: Vec<Block> = (0..job.blocks()).map(run).collect();
        let mut tally = Tally::new(job.clone());
        for index in [5, 2, 2, 0, 4, 0, 3, 1, 5] {
            tally.merge(blocks[index].clone()).unwrap();
        }
        assert_eq!(tally.next_block(), None);
        assert_eq!(
            (tally.words(), tally.errors()),
            setup.counts(Some(6000), errors, 1)
        );
    }
}

#[test]
fn an_interrupted_run_resumes_to_the_counts_of_an_unbroken_one() {
    let setup = Setup::new();
    let mut tally = Tally::new(setup.job(Some(1 << 40), None, 2));
    let stop_soon = |tally: &Tally| {
        if tally.words() > 0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    assert!(matches!(
        setup.1.run(&mut tally, Some(2), stop_soon),
        Err(Error::Interrupted)
    ));

    // Each job ends inside a block, which the next one has to take up again.
    let (words, errors) = (tally.words(), tally.errors());
    for (words, errors) in [(Some(words + 500), None), (None, Some(errors + 80))] {
        tally = through_json(&tally);
        tally.resume_as(setup.job(words, errors, 2)).unwrap();
        assert_eq!(setup.finish(&mut tally, 2), setup.counts(words, errors, 2));
    }
}

#[test]
fn counts_of_different_simulations_never_mix() {
    let (setup, other) = (
        Setup::new(),
        Setup::of(designed(64, 14.0, 1, HelperScheme::Syndrome)),
    );
    let job = setup.job(Some(3000), None, 1);
    let mut tally = Tally::new(job.clone());
    setup.finish(&mut tally, 1);
    let refuses = |result: Result<(), Error>, cause: &str| {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    };
    refuses(other.1.run_block(&job, 0).map(drop), "another profile");
    refuses(
        setup.1.run_block(&job, 3).map(drop),
        "block: 3 is out of range",
    );
    refuses(
        tally.merge(
            setup
                .1
                .run_block(&setup.job(Some(3000), None, 2), 0)
                .unwrap(),
        ),
        "another job",
    );
    refuses(
        tally.resume_as(setup.job(Some(9000), None, 2)),
        "seed 1, not 2",
    );
    refuses(
        tally.resume_as(other.job(Some(9000), None, 1)),
        "another profile",
    );
    refuses(
        tally.resume_as(setup.job(Some(1000), None, 1)),
        "already has 3000 words",
    );

    for (field, value) in [
        ("/whole/errors", json!(5000)),
        ("/whole/words", json!(2047)),
        ("/last/words", json!(u64::MAX)),
        ("/last/words", json!(900)),
        ("/job/block_words", json!(0)),
        ("/job/version", json!(0)),
    ] {
        let mut stored = json!(tally);
        *stored.pointer_mut(field).unwrap() = value;
        assert!(serde_json::from_value::<Tally>(stored).is_err(), "{field}");
    }
    let mut block = json!(setup.1.run_block(&job, 2).unwrap());
    block["failures"] = json!([952]);
    refuses(
        tally.merge(serde_json::from_value(block).unwrap()),
        "not its own",
    );
}

/// Where errors are rare, few words have two, and the union bound is nearly the rate itself.
#[test]
fn the_bound_of_the_design_holds_and_is_tight() {
    let setup = Setup::of(designed(200, 13.0, 1, HelperScheme::Syndrome));
    let mut tally = Tally::new(setup.job(None, Some(1000), 1));
    setup.finish(&mut tally, 2);
    let (bound, [low, high]) = (setup.0.failure(), tally.point().ci95);
    assert!((1e-4..3e-2).contains(&bound), "{bound}");
    assert!(
        low <= bound && bound < 1.5 * high,
        "{bound} against {low} to {high}"
    );
}

#[test]
#[ignore = "slow"]
fn the_rate_is_that_of_enrolment_and_reproduction_word_by_word() {
    const WORDS: usize = 2000;
    for (list, db, scheme) in [
        (1, 10.5, HelperScheme::Conversion),
        (8, 9.0, HelperScheme::Syndrome),
    ] {
        let setup = Setup::of(designed(100, db, list, scheme));
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
        let fails = |_: &usize| {
            let device: Vec<_> = (0..100).map(|_| normal()).collect();
            let later: Vec<_> = device
                .iter()
                .map(|node| node + snr(db).sigma() * normal())
                .collect();
            let (helper, _) = pufkit::enroll(&setup.0, &Readout::new(&device)).unwrap();
            pufkit::reproduce(&setup.0, &helper, &Readout::new(&later), None).is_err()
        };
        let rate = (0..WORDS).filter(fails).count() as f64 / WORDS as f64;
        let simulated = setup.counts(Some(40_000), None, 1).1 as f64 / 40_000.0;
        let deviation =
            (simulated * (1.0 - simulated) * (1.0 / WORDS as f64 + 1.0 / 40_000.0)).sqrt();
        assert!((0.1..0.6).contains(&simulated), "{simulated}");
        assert!(
            (rate - simulated).abs() < 3.5 * deviation,
            "list {list}: {rate} for {simulated}"
        );
    }
}
