//! Broken chips are refused at every size, and a sound one that enrolled is not.
//! `cargo bench --bench screening` counts a million sound ones.

use pufkit::{DesignOptions, ErrorKind, HelperData, Profile, Readout, Snr};
use pufkit_core::host::{Description, Room, Screening};

use crate::chips::{Counters, Random, fitted, is_refused, passes};
use crate::firmware::{Firmware, enroll_in_floats};

/// Whether enrolment refuses a `chip`, on which both paths must agree.
fn both_refuse(profile: &Profile, firmware: &Firmware, chip: &[f64]) -> bool {
    let refused = is_refused(profile, chip);
    let readout = &Readout::new(chip);
    assert_eq!(
        [firmware.enroll(readout), enroll_in_floats(profile, readout)].map(|own| own.is_err()),
        [refused; 2],
        "{} nodes",
        profile.nodes()
    );
    refused
}

/// The smallest profile for a 128-bit key at each SNR, from 17 nodes up.
fn smallest_profiles() -> impl Iterator<Item = Profile> {
    let sizes = [
        (60, 17),
        (45, 22),
        (32, 32),
        (22, 52),
        (15, 96),
        (10, 176),
        (6, 352),
        (0, 1216),
    ];
    static DESIGNED: std::sync::OnceLock<[Profile; 8]> = std::sync::OnceLock::new();
    let design = |(db, nodes): (u8, usize)| {
        let mut options = DesignOptions::default();
        (options.bits, options.list) = (Some(128), Some(1));
        let snr = Snr::from_db(db.into()).unwrap();
        pufkit::design(snr, nodes, &options).unwrap().profile
    };
    DESIGNED.get_or_init(|| sizes.map(design)).iter().cloned()
}

/// A chip on which these `quarters` of the nodes read one of the `levels` plus `noise`.
fn broken(
    nodes: usize,
    quarters: usize,
    levels: &[f64],
    noise: f64,
    random: &mut Random,
) -> Vec<f64> {
    let node = |node: usize| match node % 4 < quarters {
        true => levels[node % levels.len()] + noise * random.normal(),
        false => random.normal(),
    };
    (0..nodes).map(node).collect()
}

/// `profile` with screening and a threshold that tolerate all that its format allows.
fn tolerant(profile: &Profile) -> Profile {
    let (mut description, _) = Description::<Vec<f32>>::parse(profile.as_bytes()).unwrap();
    description.fit_bits = 0;
    description.screening = Screening {
        max_tied: profile.raw_values(),
        max_divergence: 1.0,
        max_correlation: 0.99,
    };
    Profile::from_bytes(&description.to_bytes()).unwrap()
}

#[test]
#[ignore = "slow"]
fn dead_and_stuck_chips_are_refused_at_every_size_and_sound_ones_enrol() {
    let random = &mut Random::new(1);
    for profile in smallest_profiles() {
        let (nodes, noise) = (profile.nodes(), 0.5 * profile.snr().sigma());
        let firmware = Firmware::new(&profile);
        let places: [&[f64]; 5] = [&[0.0], &[0.3], &[-1.15], &[5.0], &[-4.0, 4.0, 4.0]];
        for levels in places {
            for (quarters, noise) in [(4, noise), (3, noise), (4, 0.0), (3, 0.0)] {
                for _ in 0..10 {
                    let chip = broken(nodes, quarters, levels, noise, random);
                    assert!(
                        both_refuse(&profile, &firmware, &chip),
                        "{nodes}, {levels:?}, {quarters}, {noise}"
                    );
                }
            }
        }
        let sound =
            |_: &usize| !both_refuse(&profile, &firmware, &broken(nodes, 0, &[], 0.0, random));
        assert_eq!((0..100).filter(sound).count(), 100, "{nodes}");
    }
}

#[test]
#[ignore = "slow"]
fn without_screening_dead_chips_would_share_a_key() {
    let profile = smallest_profiles().nth(6).unwrap();
    let (random, nodes) = (&mut Random::new(2), profile.nodes());
    // Noise about the middle of a region: its sign is the same on every chip.
    let [first, second] = [(); 2].map(|()| broken(nodes, 4, &[0.6], 0.25, random));
    assert!(is_refused(&profile, &first));

    let tolerant = tolerant(&profile);
    // The floating-point calls have no admission, which would refuse it too.
    let (helper, key) = enroll_in_floats(&tolerant, &Readout::new(&first)).unwrap();
    let helper = HelperData::from_bytes(helper);
    let pin = helper.digest();
    let again = pufkit::reproduce(&tolerant, &helper, &Readout::new(&second), Some(&pin)).unwrap();
    assert_eq!(key, crate::firmware::key(&again.secret));
}

#[test]
#[ignore = "slow"]
fn a_dead_readout_is_named_at_reproduction_with_a_pin_or_without() {
    let random = &mut Random::new(3);
    for profile in smallest_profiles() {
        let (nodes, noise) = (profile.nodes(), 0.5 * profile.snr().sigma());
        let sound = broken(nodes, 0, &[], 0.0, random);
        let (helper, _) = pufkit::enroll(&profile, &Readout::new(&sound)).unwrap();
        let dead = broken(nodes, 4, &[0.0], noise, random);
        for pin in [None, Some(&helper.digest())] {
            let error =
                pufkit::reproduce(&profile, &helper, &Readout::new(&dead), pin).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::UnhealthyReadout, "{nodes}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn dead_nodes_do_not_hide_behind_a_common_part() {
    const NODES: usize = 128;
    let random = &mut Random::new(4);
    for common_share in [0.1, 0.35, 0.5, 0.8_f64] {
        let common = Vec::from_iter((0..NODES).map(|_| common_share.sqrt() * random.normal()));
        let mut chip = |dead_quarters: usize, readouts: usize| {
            let node = |node: usize| match node % 4 < dead_quarters {
                true => 0.0,
                false => common[node] + (1.0 - common_share).sqrt() * random.normal(),
            };
            let nodes = Vec::from_iter((0..NODES).map(node)).repeat(readouts);
            Vec::from_iter(
                nodes
                    .iter()
                    .map(|node| 500.0 + node + 0.01 * random.normal()),
            )
        };
        let batch = Vec::from_iter((0..40).map(|_| chip(0, 2)));
        let mut options = DesignOptions::default();
        (options.regions, options.subregions) = (Some(32), Some(2));
        let profile = fitted(&batch, 2, &options);
        let firmware = Firmware::new(&profile);
        let mut refused = |dead| {
            (0..30)
                .filter(|_| both_refuse(&profile, &firmware, &chip(dead, 1)))
                .count()
        };
        assert_eq!([0, 3, 4].map(&mut refused), [0, 30, 30], "{common_share}");
    }
}

const COARSE: Counters = Counters {
    nodes: 512,
    spread: 3.0,
    variation: 0.2,
    noise: 0.3,
};

#[test]
#[ignore = "slow"]
fn a_device_whose_ties_averaging_hid_gets_its_key_or_is_not_enrolled() {
    let (profile, random) = (COARSE.profile(), &mut Random::new(5));
    let enroll =
        |values: &[f64]| pufkit::enroll(&profile, &Readout::repeated(values, Counters::AVERAGED));
    let (firmware, mut marginal) = (Firmware::new(&profile), 0);
    for percent in (28..50).step_by(2) {
        let device = COARSE.device(f64::from(percent) / 100.0, random);
        let (helper, _) = enroll(&COARSE.read(&device, Counters::AVERAGED, random)).unwrap();
        let later = COARSE.read(&device, 1, random);
        assert!(passes(&profile.core(), &later, Room::REPRODUCTION));
        let found = pufkit::reproduce(&profile, &helper, &Readout::new(&later), None);
        let integer = firmware.reproduce(helper.as_bytes(), &Readout::new(&later), None);
        // Its decoder is SC, and its rate holds only from the profile's SNR on.
        assert!(
            integer.is_ok()
                || !found
                    .as_ref()
                    .is_ok_and(|found| found.health.margin_db > 0.0)
        );
        // The control: enrolment's limits would refuse this readout.
        marginal += usize::from(found.is_ok() && !passes(&profile.core(), &later, Room::ENROLMENT));
    }
    assert!(marginal >= 2, "{marginal}");

    // Each readout has ties in other places, and too many to be safe from refusal. Their mean has few.
    let mut reference = COARSE.read(&COARSE.device(1.0, random), Counters::AVERAGED, random);
    assert!(enroll(&reference).is_ok());
    for value in &mut reference {
        *value = if random.normal() > 0.1 {
            1000.0
        } else {
            *value
        };
    }
    let error = enroll(&reference).unwrap_err().to_string();
    assert!(error.contains("values are equal"), "{error}");
    assert!(
        firmware
            .enroll(&Readout::repeated(&reference, Counters::AVERAGED))
            .is_err()
    );
}

#[test]
#[ignore = "slow"]
fn no_device_of_a_varied_population_is_stranded() {
    let varied = Counters {
        variation: 0.45,
        ..COARSE
    };
    let census = varied.census(&COARSE.profile(), 2000);
    assert!((40..400).contains(&census.enrolled), "{census:?}");
    assert!(
        census.marginal > census.enrolled && census.stranded == 0,
        "{census:?}"
    );
}

#[test]
#[ignore = "slow"]
fn patterns_and_ties_alone_are_refused_on_both_paths() {
    let (random, profile) = (&mut Random::new(6), smallest_profiles().last().unwrap());
    let (nodes, tolerant) = (profile.nodes(), tolerant(&profile));
    let sound = broken(nodes, 0, &[], 0.0, random);
    let repeating =
        Vec::from_iter((0..nodes).map(|node| sound[node % 256] + 0.3 * random.normal()));
    let tied = Vec::from_iter(
        sound
            .iter()
            .map(|&value| if value.abs() < 0.15 { 0.1 } else { value }),
    );
    for chip in [repeating, tied] {
        assert!(both_refuse(&profile, &Firmware::new(&profile), &chip));
        // The control: only admission may still object.
        let (readout, passes) = (&Readout::new(&chip), |own: String| own.contains("its gain"));
        assert!(enroll_in_floats(&tolerant, readout).is_ok());
        let cause = |profile| {
            pufkit::enroll(profile, readout)
                .err()
                .map(|own| own.to_string())
        };
        assert!(cause(&tolerant).is_none_or(passes) && !cause(&profile).is_none_or(passes));
    }
}
