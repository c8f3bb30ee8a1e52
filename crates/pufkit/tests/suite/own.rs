//! A researcher's own frozen sets, limits, labels and source in the main chain.

use pufkit::paper::{self, Preset, PresetOptions};
use pufkit::simulate::Simulator;
use pufkit::{DesignOptions, HelperScheme, Key, Labelling, Profile, Readout, Regions, Snr};
use pufkit::{design_own, enroll, reproduce};
use pufkit_coding::channel::{Channel, Metric, Seen};
use pufkit_coding::noise::Noise;
use pufkit_coding::source::Source;

use crate::sources::Random;

fn db(snr: f64) -> Snr {
    Snr::from_db(snr).unwrap()
}

fn own(snr: f64, nodes: usize, regions: &Regions, options: &DesignOptions) -> Profile {
    let found = design_own(db(snr), nodes, regions, None, options);
    found.unwrap().profile
}

fn errors(simulator: Simulator, profile: &Profile, snr: f64, words: u64) -> u64 {
    let point = simulator.count(profile, db(snr), words, words);
    point.unwrap().errors
}

/// Those of a source that is even from −√3 to √3.
const EVEN: [f64; 2] = [-1.732, 1.732];

fn variants() -> [Regions; 3] {
    let limits = [-1.4, -0.8, -0.3, 0.0, 0.4, 0.9, 1.6];
    [
        Regions::uniform(8, 2).and_then(|own| own.with_labels(&[5, 2, 7, 0, 1, 6, 3, 4])),
        Regions::between(&limits, 3).map(|own| own.with_labelling(Labelling::Gray)),
        Regions::of_source(&EVEN, 8, 4),
    ]
    .map(Result::unwrap)
}

#[test]
fn a_preset_that_is_rebuilt_from_its_parts_gives_the_same_counts() {
    let choices = PresetOptions::default().snr(db(15.0)).nodes(256);
    let options = DesignOptions::default().subregions(2);
    let preset = paper::design(Preset::EightUniform, &choices, &options)
        .unwrap()
        .profile;
    let options = DesignOptions::default()
        .list(1)
        .helper_scheme(HelperScheme::Conversion);
    let count = |frozen: &[Vec<bool>]| {
        let regions = &Regions::uniform(8, 2).unwrap();
        let profile = design_own(db(15.0), 256, regions, Some(frozen), &options)
            .unwrap()
            .profile;
        errors(Simulator::new(&profile).unwrap(), &profile, 13.0, 4000)
    };
    let (mut frozen, expected) = (
        preset.frozen().unwrap(),
        errors(Simulator::new(&preset).unwrap(), &preset, 13.0, 4000),
    );
    assert!(expected > 50 && count(&frozen) == expected, "{expected}");
    // The control: the worst input of all now carries a bit.
    frozen[0][0] = false;
    assert!(count(&frozen) > 1800);
}

#[test]
fn the_frozen_sets_of_a_design_get_its_bound() {
    let options = DesignOptions::default().list(1);
    let designed = pufkit::design(db(18.0), 256, &options.clone().regions(2).subregions(1));
    let (designed, regions) = (designed.unwrap().profile, Regions::uniform(2, 1).unwrap());
    let own = design_own(
        db(18.0),
        256,
        &regions,
        designed.frozen().as_deref(),
        &options,
    );
    let ratio = own.unwrap().profile.failure() / designed.failure();
    assert!((0.9..1.1).contains(&ratio), "{ratio}");
}

#[test]
#[ignore = "slow"]
fn the_bound_and_both_simulators_and_splitting_agree_on_an_own_scheme() {
    const WORDS: u64 = 4000;
    for regions in variants() {
        let profile = own(
            15.0,
            96,
            &regions,
            &DesignOptions::default().failure(0.05).list(1),
        );
        let rare = pufkit::rare::estimate(
            &profile,
            db(15.0),
            &pufkit::rare::RareOptions::default().words(20_000),
            &|_| true,
        );
        let counts = [Simulator::new(&profile), Simulator::plain(&profile)].map(|simulator| {
            errors(simulator.unwrap(), &profile, 15.0, WORDS) as f64 / WORDS as f64
        });
        for rate in [counts[0], counts[1], rare.unwrap().wer] {
            let ratio = rate / profile.failure();
            assert!((0.45..1.25).contains(&ratio), "{regions:?}: {ratio}");
        }
    }
}

#[test]
fn an_own_scheme_is_stored_and_gives_its_key_to_its_own_device_only() {
    let random = &mut Random::new(1);
    for (index, regions) in variants().iter().enumerate() {
        let profile = own(24.0, 200, regions, &DesignOptions::default());
        for stored in [profile.as_bytes(), profile.to_json().as_bytes()] {
            assert_eq!(Profile::from_bytes(stored).unwrap(), profile);
        }
        let mut device = || {
            let even = |value: f64| EVEN[1] * libm::erf(value / 2f64.sqrt());
            let values = random.normals(200).into_iter();
            Vec::from_iter(values.map(|value| if index == 2 { even(value) } else { value }))
        };
        let (chip, other) = (device(), device());
        let later = Vec::from_iter(chip.iter().map(|value| value + 0.05 * random.normal()));
        let (helper, secret) = enroll(&profile, &Readout::new(&chip)).unwrap();
        let again = reproduce(&profile, &helper, &Readout::new(&later), None).unwrap();
        assert_eq!(
            Key::derive(&secret, b"", None).unwrap(),
            Key::derive(&again.secret, b"", None).unwrap()
        );
        assert!(reproduce(&profile, &helper, &Readout::new(&other), None).is_err());
    }
}

#[test]
fn unequal_regions_are_charged_at_least_their_loss_of_entropy() {
    let options = &DesignOptions::default();
    let charge = |limit: f64| {
        let profile = own(
            25.0,
            512,
            &Regions::between(&[-limit, 0.0, limit], 2).unwrap(),
            options,
        );
        profile.message_bits() - profile.secure_bits()
    };
    assert_eq!(charge(0.674_489_75), 0);
    // The outer regions have 0.1587 each. Shannon's entropy is then 1.902 bits, and the min-entropy 1.551.
    assert!((50..=230).contains(&charge(1.0)));
    let two = own(25.0, 512, &Regions::between(&[1.3], 1).unwrap(), options);
    let refusal = enroll(&two, &Readout::new(&Random::new(2).normals(512))).unwrap_err();
    assert!(two.message_bits() > 256 && refusal.to_string().contains("secure bits"));
}

#[test]
fn faulty_parts_are_named() {
    let regions = Regions::uniform(4, 1).unwrap();
    let frozen =
        |masks: &[Vec<bool>]| design_own(db(20.0), 16, &regions, Some(masks), &Default::default());
    let gray = regions.clone().with_labelling(Labelling::Gray);
    let syndrome = DesignOptions::default().helper_scheme(HelperScheme::Syndrome);
    for (error, cause) in [
        (Regions::between(&[0.0, 1.0], 1).err(), "give 1, 3, 7"),
        (
            Regions::between(&[0.0, 0.0, 1.0], 1).err(),
            "above the one before",
        ),
        (Regions::between(&[f64::NAN], 1).err(), "within ±6"),
        (Regions::of_source(&[0.0], 4, 1).err(), "two ends"),
        (
            Regions::of_source(&[-2.0, -0.1, 0.1, 2.0], 2, 1).err(),
            "give 3 quantiles",
        ),
        (
            regions.clone().with_labels(&[0, 1, 2, 2]).err(),
            "0 to 3 once",
        ),
        (frozen(&[vec![false; 16]]).err(), "2 levels"),
        (
            frozen(&[vec![true; 16], vec![true; 16]]).err(),
            "one must carry",
        ),
        (
            design_own(db(20.0), 64, &gray, None, &syndrome).err(),
            "use conversion",
        ),
    ] {
        assert!(error.expect(cause).to_string().contains(cause), "{cause}");
    }
}

#[test]
fn vector_llrs_of_another_source_are_those_of_the_plain_formula() {
    let (quantiles, random) = ([-3.0, -0.5, 0.1, 0.3, 4.0], &mut Random::new(3));
    let regions = Regions::of_source(&quantiles, 32, 2)
        .unwrap()
        .with_labelling(Labelling::Gray);
    let values = Vec::from_iter(random.normals(101).iter().map(|value| 2.0 * value));
    let [subregions, labels] =
        [2, 32].map(|count| Vec::from_iter((0..101).map(|at| (at * 7 % count) as u8)));
    for (snr, level) in [(0.0, 0), (10.0, 4), (20.0, 1), (30.0, 0), (50.0, 3)] {
        let channel = Channel {
            regions: pufkit_coding::regions::Regions {
                count: 32,
                subregions: 2,
                labelling: Labelling::Gray,
                source: Source::Piecewise {
                    low: -3.0,
                    high: 4.0,
                },
                limits: regions.limits(),
            },
            noise: Noise::gaussian(db(snr).sigma() as f32),
            metric: Metric::Exact,
        };
        for known in [None, Some(&labels[..])] {
            let llrs = regions
                .llrs(db(snr), level, &values, &subregions, known)
                .unwrap();
            for (node, llr) in llrs.into_iter().enumerate() {
                let (value, subregion) = (values[node] as f32, subregions[node].into());
                let mask = known.map_or(0, |_| (1 << level) - 1);
                let exact = channel.llr(
                    Seen {
                        node,
                        value,
                        subregion,
                    },
                    level,
                    mask,
                    labels[node],
                );
                assert!(
                    (llr - exact).abs() < 1e-3 + 1e-4 * exact.abs(),
                    "{snr}: {llr} for {exact}"
                );
            }
        }
    }
}
