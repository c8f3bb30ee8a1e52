//! Admission of analog nodes: broken devices under sound profiles, and the yield of sound ones.

use pufkit::export::Tables;
use pufkit::{ErrorKind, Profile, Readout, Snr, enroll};
use rayon::prelude::*;

use super::*;
use crate::sources::broken::{FLAWS, enrols, without_admission};
use crate::sources::truth::losses;
use crate::sources::{READOUTS, family};

fn charge(profile: &Profile) -> f64 {
    (profile.message_bits() - profile.secure_bits()) as f64
}

/// The cause for which both the host and a device refuse these `values`.
fn refusal(profile: &Profile, values: &[f64]) -> String {
    let error = enroll(profile, &Readout::new(values)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnhealthyReadout);
    assert!(!enrols(
        Tables::new(profile).unwrap().as_bytes(),
        &Readout::new(values)
    ));
    error.to_string()
}

#[test]
#[ignore = "slow"]
fn no_broken_device_enrols_that_has_lost_more_than_the_charge() {
    for name in ["sound", "2-D gradients"] {
        let family = family(name);
        let profile = family.profile(50, 1).unwrap();
        let worst =
            |tables: &[u8], flaw| family.worst_enrolled((&profile, tables), (flaw, 256), 20);
        let tables = Tables::new(&profile).unwrap();
        let lost: Vec<_> = FLAWS
            .par_iter()
            .map(|own| worst(tables.as_bytes(), own.1))
            .collect();
        let most = lost.iter().copied().fold(0.0, f64::max);
        assert!((30.0..charge(&profile)).contains(&most), "{name}: {lost:?}");
        // The control: screening alone lets in devices that have lost far more.
        assert!(worst(&without_admission(&profile), FLAWS[1].1) > 2.0 * charge(&profile));
    }
}

#[test]
fn mirrored_rows_of_any_length_are_refused_with_the_limit() {
    let profile = family("sound").profile(30, 1).unwrap();
    let sound = Random::new(2).normals(256);
    let limit = profile
        .enroll(&Readout::new(&sound))
        .unwrap()
        .most_gain_bits;
    for row in [50, 77, 100] {
        let mirrored = |at: usize| sound[at.min(at + row - 1 - 2 * (at % row))];
        let values = Vec::from_iter((0..256).map(|at| mirrored(at) + 0.02 * sound[255 - at]));
        let text = refusal(&profile, &values);
        assert!(
            text.contains(&format!("admission limit of {limit}: ")),
            "{text}"
        );
        assert!(!text.contains("sound devices") && gain_of(&profile, &values) > 256);
        assert!(enrols(&without_admission(&profile), &Readout::new(&values)));
    }
    // A short stretch of copies is only just over.
    let mut values = sound.clone();
    values.copy_within(..limit / 3 + 1, 100);
    assert!(refusal(&profile, &values).contains("sound devices"));

    let warnings = |others: &[f64]| {
        let readouts = [&sound, &values, others].concat();
        profile.enrolment_warnings(&Readout::repeated(&readouts, 3))
    };
    assert!(warnings(&sound).concat().contains("equal in every value"));
    assert!(warnings(&Random::new(3).normals(256)).is_empty());
}

#[test]
fn a_fixed_pattern_does_not_pass_for_the_elements_of_a_table() {
    let family = family("table of a Loop PUF of 64");
    let (profile, random) = (family.profile(30, 1).unwrap(), &mut Random::new(2));
    let sound = family.reference(&random.normals(64), random);
    assert!(enroll(&profile, &Readout::repeated(&sound, READOUTS / 2)).is_ok());
    let patterns: [fn(f64) -> f64; 2] = [|at| at / 42.0, |at| 2.5 * (at / 5.0).sin()];
    for pattern in patterns {
        let values = Vec::from_iter((0..256).map(|at| pattern(at.into()) + 0.03 * random.normal()));
        assert!(refusal(&profile, &values).contains("checks of the table of challenges"));
        assert!(enrols(&without_admission(&profile), &Readout::new(&values)));
        // So many readouts are beyond a device, and the host tests them in floating point.
        let error = enroll(&profile, &Readout::repeated(&values.repeat(1025), 1025)).unwrap_err();
        assert!(error.to_string().contains("checks of the table"));
    }
    assert!(
        enroll(
            &profile,
            &Readout::repeated(&sound[..256].repeat(1025), 1025)
        )
        .is_ok()
    );
}

#[test]
fn a_pattern_that_the_process_corner_scales_is_charged_or_refused() {
    const NODES: usize = 256;
    let random = &mut Random::new(3);
    let layout = random.normals(NODES);
    let mut chip = |corner: f64| {
        Vec::from_iter(
            layout
                .iter()
                .map(|own| 0.5 * corner * own + random.normal()),
        )
    };
    let devices = Vec::from_iter(Random::new(4).normals(50).into_iter().map(&mut chip));
    let found = design(&batch(&devices, 0.03), &plain()).unwrap();
    let (profile, lost) = (found.design.profile, |corner: f64| {
        0.5 * NODES as f64 * (1.0 + corner * corner / 4.0).log2()
    });
    assert_eq!(
        Profile::from_bytes(profile.to_json().as_bytes()).unwrap(),
        profile
    );
    assert_eq!(Profile::from_bytes(profile.as_bytes()).unwrap(), profile);
    // The gain follows the loss, and the charge covers a corner of 3 deviations.
    for corner in [1.0, 2.0, 3.0] {
        let share = gain_of(&profile, &chip(corner)) as f64 / lost(corner);
        assert!((0.75..1.5).contains(&share), "{corner}: {share}");
    }
    assert!(
        (lost(3.0)..lost(6.0)).contains(&charge(&profile)),
        "{}",
        charge(&profile)
    );
    let far = chip(6.0);
    assert!(refusal(&profile, &far).contains("a pattern of the batch"));
    assert!(enrols(&without_admission(&profile), &Readout::new(&far)));
}

#[test]
fn a_chip_with_only_the_offsets_that_all_share_is_refused() {
    const NODES: usize = 256;
    let offsets = Random::new(7).normals(NODES);
    // Scaling per readout gives such a chip the usual spread, and the offsets look like any nodes.
    let chip = |own: &[f64], spread: f64| {
        Vec::from_iter((offsets.iter().zip(own)).map(|(offset, own)| 0.55 * offset + spread * own))
    };
    let devices = Vec::from_iter(
        gaussian_devices(12, NODES, 8)
            .iter()
            .map(|own| chip(own, 1.0)),
    );
    let profile = design(&batch(&devices, 0.03), &plain())
        .unwrap()
        .design
        .profile;
    let own = Random::new(9).normals(NODES);
    assert!(enroll(&profile, &Readout::new(&chip(&own, 1.0))).is_ok());
    for spread in [0.03, 0.2] {
        let dead = chip(&own, spread);
        assert!(refusal(&profile, &dead).contains("a pattern of the batch"));
        assert!(enrols(&without_admission(&profile), &Readout::new(&dead)));
    }
}

#[test]
fn an_ideal_profile_refuses_a_broken_device_under_any_scheme() {
    let snr = Snr::from_db(20.0).unwrap();
    let ideal = pufkit::design(snr, 1024, &coded(16)).unwrap().profile;
    let sound = Random::new(5).normals(1024);
    let mirrored = Vec::from_iter((0..1024).map(|at: usize| sound[at.min(at ^ 1023)]));
    for profile in [
        ideal,
        Profile::from_bytes(include_bytes!("../../golden/shaped.bin")).unwrap(),
    ] {
        assert!((8..30).contains(&gain_of(&profile, &sound)));
        assert!(gain_of(&profile, &mirrored) > 1024);
        assert!(enroll(&profile, &Readout::new(&mirrored)).is_err());
    }
}

#[test]
#[ignore = "slow"]
fn about_as_many_sound_devices_are_refused_as_the_profiles_state() {
    // Where chance alone sets the gain, too few are refused to be counted.
    let family = family("a pattern that");
    let count = |seed| family.refusals(&family.profile(50, seed).unwrap(), 1500, seed);
    let each: Vec<_> = (0..4).into_par_iter().map(count).collect();
    let (stated, counted) = each
        .iter()
        .fold((0.0, 0), |all, own| (all.0 + own.0, all.1 + own.1));
    assert!(
        (0.2 * stated..2.0 * stated).contains(&(counted as f64)),
        "{counted} for {stated}"
    );
}

#[test]
fn the_yardstick_finds_the_loss_of_correlated_nodes() {
    let mean_loss = |rho: f64| {
        let mut devices = gaussian_devices(1000, 64, 6);
        for two in devices.iter_mut().flat_map(|own| own.chunks_mut(2)) {
            two[1] = rho * two[0] + (1.0 - rho * rho).sqrt() * two[1];
        }
        losses(&devices).iter().sum::<f64>() / 1000.0
    };
    assert!(mean_loss(0.0).abs() < 0.3);
    assert!((mean_loss(0.75_f64.sqrt()) - 32.0).abs() < 1.0);
}

#[test]
#[ignore = "slow"]
fn a_batch_that_is_too_small_says_how_many_devices_give_a_key() {
    let secure_bits = |devices: usize, seed: u64| {
        let (offsets, mut noise) = (Random::new(seed).normals(256), Random::new(!seed));
        let under_gradients = |own: &Vec<f64>| {
            let slope = |at: usize, part: usize| own[at] * (part as f64 / 7.5 - 1.0);
            Vec::from_iter(
                (0..256)
                    .map(|at| own[at] + offsets[at] + slope(256, at % 16) + slope(257, at / 16)),
            )
        };
        let chips = Vec::from_iter(
            gaussian_devices(devices, 258, 100 + seed)
                .iter()
                .map(under_gradients),
        );
        let room = condition("room", &chips, READOUTS, |_, value| {
            value + 10f64.powf(-1.25) * noise.normal()
        });
        match design(&Dataset::new(vec![room]).unwrap(), &FitOptions::default()) {
            Ok(found) => (
                found.design.profile.secure_bits(),
                found.design.warnings.concat(),
            ),
            Err(error) => (0, error.to_string()),
        }
    };
    let is_right = |&seed: &u64| {
        let (bits, advice) = secure_bits(8, seed);
        let Some((_, rest)) = advice.split_once("128 secure bits take about ") else {
            return bits >= 128;
        };
        let devices: usize = rest.split(' ').next().unwrap().parse().unwrap();
        let bits = secure_bits(devices, seed).0;
        println!("{devices} devices give {bits} bits");
        assert!(devices <= 16, "{advice}");
        bits >= 128
    };
    assert!((0..10).into_par_iter().filter(is_right).count() >= 9);
}
