//! The paper's schemes through the public interface. All devices are simulated.

use std::ops::ControlFlow;

use pufkit::paper::{self, Coding, Preset, PresetOptions, RateRule};
use pufkit::rare::{self, RareOptions};
use pufkit::simulate::{Job, JobOptions, Point, Simulator, Tally};
use pufkit::{
    DesignOptions, Error, ErrorKind, FailureMethod, HelperData, HelperScheme, Key, Profile,
    Readout, Snr,
};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Designs from the words of `line`, which stand for the command's options.
fn try_design(line: &str, nodes: usize, db: Option<f64>) -> Result<Profile, Error> {
    let (mut choices, mut options) = (PresetOptions::default(), DesignOptions::default());
    (choices.nodes, choices.snr) = (Some(nodes), db.map(|db| Snr::from_db(db).unwrap()));
    let mut words = line.split(' ');
    let preset: Preset = format!("paper-{}", words.next().unwrap()).parse()?;
    for word in words {
        match word.split_once('=').unwrap_or((word, "")) {
            ("bicm", _) => choices.coding = Coding::Bicm,
            ("dm", _) => choices.coding = Coding::Matcher,
            ("capacity", _) => choices.rate_rule = Some(RateRule::Capacity),
            ("centroids", _) => choices.centroids = true,
            ("outer", errors) => choices.outer_code = errors.parse().ok(),
            ("width", width) => choices.region_width = width.parse().ok(),
            ("s", count) => options.subregions = count.parse().ok(),
            ("list", size) => options.list = size.parse().ok(),
            ("bits", bits) => options.bits = bits.parse().ok(),
            ("failure", rate) => options.failure = rate.parse().ok(),
            (scheme, _) => options.helper_scheme = Some(scheme.parse()?),
        }
    }
    Ok(paper::design(preset, &choices, &options)?.profile)
}

fn design(line: &str, nodes: usize, db: f64) -> Profile {
    try_design(line, nodes, Some(db)).unwrap()
}

fn around(centre: &[f64], sigma: f64, seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut noise = || sigma * rng.sample::<f64, _>(rand_distr::StandardNormal);
    centre.iter().map(|x| x + noise()).collect()
}

fn count(profile: &Profile, simulator: &Simulator, db: f64, words: u64) -> Point {
    let mut options = JobOptions::default();
    options.words = Some(words);
    let mut tally = Tally::new(Job::new(profile, Snr::from_db(db).unwrap(), &options).unwrap());
    simulator
        .run(&mut tally, Some(1), |_| ControlFlow::Continue(()))
        .unwrap();
    tally.point()
}

#[test]
fn every_scheme_gives_its_key_to_its_own_device_only() {
    let schemes = [
        "4-uniform bicm s=3",
        "8-uniform bicm list=8",
        "8-shaped bits=448 s=8 centroids",
        "8-shaped bits=448 bicm outer=6",
        "8-shaped bits=448 dm s=4",
        "4-uniform permutation bits=256 s=4 failure=0.01",
        "8-uniform permutation bits=256 bicm s=5 failure=0.01",
        "8-shaped permutation bits=256 list=4 failure=0.01",
        "8-shaped permutation dm bits=200 s=4 failure=0.01",
    ];
    let [device, other] = [1, 2].map(|seed| around(&[0.0; 256], 1.0, seed));
    let later = around(&device, 0.02, 3);
    for line in schemes {
        let designed = design(line, 256, 22.0);
        let profile = Profile::from_bytes(designed.to_json().as_bytes()).unwrap();
        assert_eq!(Profile::from_bytes(profile.as_bytes()).unwrap(), designed);
        let (helper, secret) = pufkit::enroll(&profile, &Readout::new(&device)).unwrap();
        let key = |helper: &HelperData, values: &[f64]| {
            let found = pufkit::reproduce(&profile, helper, &Readout::new(values), None);
            found
                .and_then(|found| Key::derive(&found.secret, b"", None))
                .map_err(|error| error.kind())
        };
        assert_eq!(
            key(&helper, &later),
            Ok(Key::derive(&secret, b"", None).unwrap()),
            "{line}"
        );
        assert_eq!(key(&helper, &other), Err(ErrorKind::NoKey), "{line}");
        assert_eq!(key(&helper, &[0.5; 256]), Err(ErrorKind::UnhealthyReadout));

        // One payload bit flipped under a mended checksum: the decoder corrects it, the tag does not.
        let mut altered = helper.as_bytes().to_vec();
        let end = altered.len() - 4;
        altered[30 + profile.subregions().next_power_of_two().ilog2() as usize * 32] ^= 1;
        let checksum = pufkit_core::helper_digest(&altered[..end]);
        altered[end..].copy_from_slice(&checksum[..4]);
        assert_eq!(
            key(&HelperData::from_bytes(altered), &later),
            Err(ErrorKind::NoKey),
            "{line}"
        );
    }
}

#[test]
#[ignore = "slow"]
fn the_fast_chain_fails_as_often_as_the_plain_one() {
    let schemes = [
        ("8-shaped s=2", 10.5),
        ("8-shaped s=2 list=4", 9.5),
        ("8-shaped bits=50 width=0.45", 9.0),
        ("8-shaped bits=40 width=0.45 outer=3 s=2", 7.5),
        ("8-shaped bicm", 13.0),
        ("8-uniform bicm s=4 list=4", 10.5),
        ("8-shaped dm s=2", 11.5),
        ("4-uniform permutation s=3", 15.0),
        ("8-shaped permutation list=4", 15.0),
        ("8-shaped permutation bicm s=2", 16.0),
        ("8-shaped permutation dm", 18.0),
    ];
    for (line, db) in schemes {
        let profile = design(line, 64, db);
        let fast = count(&profile, &Simulator::new(&profile).unwrap(), db, 6400);
        let plain = count(&profile, &Simulator::plain(&profile).unwrap(), db, 1600);
        println!("{line}: fast {}, plain {}", fast.wer, plain.wer);
        assert!(
            (0.03..0.9).contains(&plain.wer),
            "{line} tests nothing at {}",
            plain.wer
        );
        let deviation = (fast.wer * (1.0 - fast.wer) * (1.0 / 6400.0 + 1.0 / 1600.0)).sqrt();
        assert!((fast.wer - plain.wer).abs() < 3.5 * deviation, "{line}");
    }
}

#[test]
#[ignore = "slow"]
fn splitting_agrees_with_counting() {
    // In the second and third, most words are lost on the shaping level.
    let schemes = [
        ("8-shaped s=2", 14.0),
        ("8-shaped bits=40 width=0.45", 15.0),
        ("8-shaped bits=20 width=0.45 outer=3 s=2", 11.0),
        ("8-shaped s=2 list=4", 12.0),
        ("8-shaped bicm", 18.0),
        ("8-uniform bicm s=4 list=4", 13.5),
        ("8-shaped dm s=2", 16.0),
    ];
    for (line, db) in schemes {
        let profile = design(line, 64, db);
        let counted = count(&profile, &Simulator::new(&profile).unwrap(), db, 300_000);
        let options = RareOptions::default().words(200_000);
        let found = rare::estimate(&profile, profile.snr(), &options, &|_| true).unwrap();
        println!("{line}: counted {}, estimated {found:?}", counted.wer);
        assert!((100..3000).contains(&counted.errors), "{line}: {counted:?}");
        assert!((0.7..1.4).contains(&(found.wer / counted.wer)), "{line}");
    }
    let permuted = design("8-shaped permutation", 64, 15.0);
    let refused = rare::estimate(&permuted, permuted.snr(), &RareOptions::default(), &|_| {
        true
    });
    assert!(refused.unwrap_err().to_string().contains("count"));
}

#[test]
#[ignore = "slow"]
fn a_permutation_preset_counts_until_it_shows_one_failure_in_a_million() {
    let profile = design("4-uniform permutation bits=96", 256, 25.0);
    assert!(
        (9e-7..1e-6).contains(&profile.failure()),
        "{:?}",
        profile.notes()
    );
}

#[test]
#[ignore = "slow"]
fn stated_failure_rates_agree_with_counts() {
    let schemes = [
        ("8-shaped", FailureMethod::Bound),
        ("8-shaped bits=140 width=0.45 s=2", FailureMethod::Bound),
        ("8-shaped bicm", FailureMethod::Estimate),
        ("8-uniform bicm s=2", FailureMethod::Estimate),
        ("8-shaped dm s=2", FailureMethod::Estimate),
    ];
    for (line, method) in schemes {
        let profile = try_design(&format!("{line} failure=0.02"), 256, None).unwrap();
        assert_eq!(profile.failure_method(), method);
        let counted = count(
            &profile,
            &Simulator::new(&profile).unwrap(),
            profile.snr().db(),
            16_000,
        );
        println!(
            "{line}: stated {}, counted {}",
            profile.failure(),
            counted.wer
        );
        assert!(
            counted.ci95[0] < profile.failure() && profile.failure() < 2.0 * counted.wer,
            "{line}"
        );
    }
}

#[test]
fn presets_have_the_printed_rates_and_honest_secure_bits() {
    let printed: [(_, &[usize]); 3] = [
        ("4-uniform", &[523, 1013]),
        ("8-uniform", &[106, 439, 991]),
        ("8-shaped", &[100, 924, 512]),
    ];
    for (name, level_bits) in printed {
        let conversion = design(name, 1024, 16.0);
        assert_eq!(conversion.level_bits(), level_bits);
        assert_eq!(conversion.helper_bits(), 1024 * level_bits.len());
        match name {
            "8-shaped" => assert_eq!(conversion.secure_bits(), 761),
            _ => assert_eq!(conversion.secure_bits(), 1536),
        }
        let permutation = design(&format!("{name} permutation"), 1024, 10.0);
        assert_eq!(permutation.secure_bits(), 1536);
        assert!(permutation.helper_bits() <= 1024 * 11 && permutation.failure() > 0.9);
    }
}

#[test]
#[ignore = "slow"]
fn a_designed_code_gives_up_bits_for_the_permutation_scheme() {
    let mut options = DesignOptions::default();
    options.failure = Some(1e-3);
    let design = |options: &_| {
        pufkit::design(Snr::from_db(20.0).unwrap(), 256, options)
            .unwrap()
            .profile
    };
    let syndrome = design(&options);
    options.helper_scheme = Some(HelperScheme::Permutation);
    let profile = design(&options);
    assert!((128..syndrome.message_bits()).contains(&profile.secure_bits()));
    assert!(count(&profile, &Simulator::plain(&profile).unwrap(), 20.0, 320).errors <= 2);
}

#[test]
fn options_that_make_no_sense_are_refused() {
    let refusals = [
        ("4-uniform bits=2048", ErrorKind::Refused, "to 2047 bits"),
        ("8-shaped bits=2560", ErrorKind::Refused, "from 513 to 2559"),
        ("8-shaped dm bits=3000", ErrorKind::Refused, "not 3000"),
        (
            "8-shaped permutation failure=1e-9",
            ErrorKind::Refused,
            "cannot show",
        ),
        ("8-uniform dm", ErrorKind::BadInput, "shaped regions"),
        ("8-uniform width=0.7", ErrorKind::BadInput, "region width"),
        ("8-shaped width=NaN", ErrorKind::BadInput, "out of range"),
        ("8-shaped dm outer=6", ErrorKind::BadInput, "outer code"),
        ("8-shaped outer=0", ErrorKind::BadInput, "outer code"),
        ("8-shaped bicm capacity", ErrorKind::BadInput, "rate rule"),
        ("8-shaped syndrome", ErrorKind::BadInput, "syndrome"),
        ("16-uniform", ErrorKind::BadInput, "paper-8-uniform"),
    ];
    for (line, kind, cause) in refusals {
        let error = try_design(line, 1024, Some(16.0)).unwrap_err();
        assert!(
            error.kind() == kind && error.to_string().contains(cause),
            "{line}: {error}"
        );
    }
}
