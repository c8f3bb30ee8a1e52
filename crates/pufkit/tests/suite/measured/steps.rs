//! Cosine components, drift, spikes and hidden elements, on the host and in integers.

use pufkit::fit::Challenges;
use pufkit::{ErrorKind, HelperData, Profile, Readout, export};
use pufkit_core::host::{Description, Spikes};
use rand::RngExt;

use super::*;
use crate::firmware::{Firmware, enroll_in_floats, key};
use crate::sources::{Family, READOUTS, counter_spikes, family};

fn designed(family: &Family, devices: usize) -> Profile {
    let found = family.design((devices, READOUTS), 1, &coded(32).list(1));
    found.unwrap().design.profile
}

fn choice(profile: &Profile) -> &str {
    profile.notes()[0].split(':').next().unwrap()
}

fn changed(profile: &Profile, change: impl FnOnce(&mut Description<'_, Vec<f32>>)) -> Profile {
    let (mut description, _) = Description::parse(profile.as_bytes()).unwrap();
    change(&mut description);
    Profile::from_bytes(&description.to_bytes()).unwrap()
}

/// Enrols each device of `data` on its first `averaged` readouts on each path, and returns on how
/// many its last readout gives the key on the other.
fn crossings(profile: &Profile, data: &Dataset, averaged: usize) -> usize {
    let firmware = Firmware::new(profile);
    let crosses = |device: &&pufkit::data::Device| {
        let readouts = device.readouts();
        let reference = Readout::repeated(&readouts.values()[..averaged * data.nodes()], averaged);
        let later = Readout::new(readouts.get(readouts.count() - 1).unwrap());
        let (helper, secret) = pufkit::enroll(profile, &reference).unwrap();
        let on_device = firmware.reproduce(helper.as_bytes(), &later, None);
        let (helper, own) = firmware.enroll(&reference).unwrap();
        let on_host = pufkit::reproduce(profile, &HelperData::from_bytes(helper), &later, None);
        on_device.is_ok_and(|found| found.0 == key(&secret))
            && on_host.is_ok_and(|found| key(&found.secret) == own)
    };
    data.enrolment().devices().iter().filter(crosses).count()
}

/// Asserts that a profile with further steps survives both stored forms, exports, and opens 8 fresh devices.
#[track_caller]
fn assert_works(profile: &Profile, fresh: &Dataset) {
    assert_eq!(profile.as_bytes()[4], 3);
    let (description, _) = Description::<Vec<f32>>::parse(profile.as_bytes()).unwrap();
    assert!(description.conditioning.needs_version_2());
    assert_eq!(
        &Profile::from_bytes(profile.to_json().as_bytes()).unwrap(),
        profile
    );
    assert_eq!(&Profile::from_bytes(profile.as_bytes()).unwrap(), profile);
    let tables = export::Tables::new(profile).unwrap();
    assert!(tables.test_vectors(1, 1).unwrap().contains("\nkey = "));
    for averaged in [1, 2, 5] {
        assert_eq!(crossings(profile, fresh, averaged), 8, "{averaged}");
    }
}

/// `data` with `change` applied to each value and its index in the readout.
fn mapped(data: &Dataset, change: impl Fn(usize, f64) -> f64) -> Dataset {
    let devices = data.enrolment().devices();
    let values = devices.iter().flat_map(|device| device.readouts().values());
    let values = values
        .enumerate()
        .map(|(at, &value)| change(at % data.nodes(), value));
    let shape = [devices.len(), devices[0].readouts().count(), data.nodes()];
    Dataset::new(vec![
        Condition::from_array("room", values.collect(), shape).unwrap(),
    ])
    .unwrap()
}

fn secure_bits(data: &Dataset, options: &FitOptions) -> usize {
    design(data, options).map_or(0, |found| found.design.profile.secure_bits())
}

#[test]
#[ignore = "slow"]
fn cosine_components_give_far_more_bits_under_gradients_than_pairs() {
    let source = family("2-D gradients");
    let profile = designed(&source, 40);
    assert_eq!(
        choice(&profile),
        "Nodes are raw values, as cosine components"
    );
    let paired = design(&source.batch(40, READOUTS, 1), &searching().pair_stride(1)).unwrap();
    let ratio = bits_before_admission(&profile) / bits_before_admission(&paired.design.profile);
    assert!((1.6..2.5).contains(&ratio), "{ratio}");
    assert_works(&profile, &source.batch(8, READOUTS, 2));
}

#[test]
#[ignore = "slow"]
fn cosine_components_take_coarse_counts_dead_values_and_any_number_of_values() {
    // 251 is prime, and the counts are a twentieth of a deviation apart.
    let counts = |data: &Dataset| {
        let data = mapped(data, |at, value| match at {
            7 | 100 => 0.0,
            _ => (2e4 + 40.0 * value).round(),
        });
        let devices = data.enrolment().devices().iter();
        let values = devices.flat_map(|own| own.readouts().iter().flat_map(|all| &all[..251]));
        let shape = [data.enrolment().devices().len(), READOUTS, 251];
        Dataset::new(vec![
            Condition::from_array("", values.copied().collect(), shape).unwrap(),
        ])
        .unwrap()
    };
    let source = family("2-D gradients");
    let found = design(&counts(&source.batch(40, READOUTS, 1)), &searching()).unwrap();
    let profile = &found.design.profile;
    assert!(
        choice(profile).ends_with("as cosine components"),
        "{}",
        profile.notes()[0]
    );
    assert!(
        found
            .remarks
            .concat()
            .contains("adds a little random noise")
    );
    // Each dead value costs a whole cell, of 6 bits.
    assert!((12.0..25.0).contains(&found.charge.normalisation));
    assert_works(profile, &counts(&source.batch(8, READOUTS, 2)));
}

#[test]
#[ignore = "slow"]
fn a_cosine_transform_does_not_hide_that_nodes_have_few_values() {
    let (two_valued, gaussian) = (family("gradients over two"), family("2-D gradients"));
    let found = two_valued.design((40, READOUTS), 1, &coded(32));
    assert!(
        found
            .ok()
            .is_none_or(|found| !choice(&found.design.profile).contains("cosine"))
    );
    // The control: their components pass for those of Gaussian nodes, which hold far more.
    let profile = designed(&gaussian, 40);
    let recipe = Description::<Vec<f32>>::parse(profile.as_bytes())
        .unwrap()
        .0
        .conditioning;
    let components = |data: &Dataset| {
        let mut values = Vec::new();
        for readout in data
            .enrolment()
            .devices()
            .iter()
            .flat_map(|own| own.readouts().iter())
        {
            let scratch = &mut vec![0.0; recipe.scratch_len()];
            let nodes = recipe.apply(&Readout::new(readout), scratch).unwrap();
            values.extend((0..nodes.count()).map(|node| f64::from(nodes.value(node))));
        }
        let shape = [40, READOUTS, recipe.nodes()];
        Dataset::new(vec![Condition::from_array("", values, shape).unwrap()]).unwrap()
    };
    let hidden = secure_bits(&components(&two_valued.batch(40, READOUTS, 1)), &plain());
    assert!(hidden as f64 > 1.5 * two_valued.bound, "{hidden}");
}

#[test]
#[ignore = "slow"]
fn a_cosine_transform_does_not_hide_that_most_of_a_chip_is_dead_or_copied() {
    let source = family("2-D gradients");
    let profile = designed(&source, 40);
    let (firmware, mut random) = (Firmware::new(&profile), Random::new(5));
    let (description, _) = Description::<Vec<f32>>::parse(profile.as_bytes()).unwrap();
    let recipe = &description.conditioning;
    // The control: screening of a profile that takes the components themselves as its raw values.
    let blind = changed(&profile, |own| {
        let conditioning = &mut own.conditioning;
        conditioning.raw_values = conditioning.nodes();
        (conditioning.mixing, conditioning.kept) = Default::default();
    });
    let mut passed_blind = 0;
    for round in 0..18 {
        let mut value = |_| random.normal() * if random.0.random_bool(0.7) { 0.03 } else { 0.9 };
        let mut chip = Vec::from_iter((0..256).map(&mut value));
        if round >= 10 {
            // Each line of the address in turn is stuck.
            let sound = Vec::from_iter(random.normals(256).iter().map(|value| 0.5 * value));
            assert!(pufkit::enroll(&profile, &Readout::new(&sound)).is_ok());
            assert!(firmware.enroll(&Readout::new(&sound)).is_ok());
            let read = |at: usize| sound[at & !(1 << (round - 10))] + 0.02 * random.normal();
            chip = Vec::from_iter((0..256).map(read));
        }
        let refusal = pufkit::enroll(&profile, &Readout::new(&chip)).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::UnhealthyReadout);
        assert!(firmware.enroll(&Readout::new(&chip)).is_err());
        let scratch = &mut vec![0.0; recipe.scratch_len()];
        let nodes = recipe.apply(&Readout::new(&chip), scratch).unwrap();
        let components = (0..nodes.count()).map(|node| 0.5 * nodes.value(node));
        let components = Vec::from_iter(components);
        passed_blind += usize::from(enroll_in_floats(&blind, &Readout::new(&components)).is_ok());
    }
    assert_eq!(passed_blind, 18);
}

#[test]
#[ignore = "slow"]
fn shared_drift_is_removed_and_drift_of_each_devices_own_is_not() {
    let source = family("shared drift");
    let profile = designed(&source, 30);
    assert_eq!(
        choice(&profile),
        "Nodes are raw values, unpaired, shared drift removed"
    );
    // The drift reaches half a deviation. Without it the noise is at 27 to 30 dB.
    assert!(
        (24.0..28.0).contains(&profile.snr().db()),
        "{}",
        profile.snr().db()
    );
    let fresh = source.batch(8, READOUTS, 2);
    assert_works(&profile, &fresh);
    let without = changed(&profile, |own| own.conditioning.drift.clear());
    assert_eq!(crossings(&without, &fresh, 1), 0);
    assert!(!designed(&family("drift after"), 30).notes()[0].contains("drift"));
}

#[test]
#[ignore = "slow"]
fn sixteen_devices_with_one_spike_in_a_hundred_give_600_bits() {
    let mut random = Random::new(1);
    let mut batch = |devices, readouts, seed| {
        let read = |_, value| {
            let spike = 11.0 * f64::from(random.0.random_bool(0.01));
            500.0 + 5.0 * (value + 10f64.powf(-1.4) * random.normal() + spike)
        };
        let room = condition(
            "room",
            &gaussian_devices(devices, 512, seed),
            readouts,
            read,
        );
        Dataset::new(vec![room]).unwrap()
    };
    let found = fit::design(
        &batch(16, 2, 2),
        &FitOptions::default(),
        &Default::default(),
    );
    let profile = found.unwrap().design.profile;
    println!("{} secure bits", profile.secure_bits());
    assert!((600..1000).contains(&profile.secure_bits()));
    assert!(profile.notes().concat().contains("spikes of a counter"));
    assert_works(&profile, &batch(8, 6, 3));
    assert_eq!(crossings(&profile, &batch(60, 2, 4), 1), 60);

    // The control: a plain mean spreads the spikes of many readouts over nearly every node.
    let (many, spread) = (
        batch(8, 41, 5),
        changed(&profile, |own| own.conditioning.spikes = Spikes::Ignored),
    );
    assert_eq!(
        [&profile, &spread].map(|own| crossings(own, &many, 40)),
        [8, 0]
    );
}

#[test]
#[ignore = "slow"]
fn the_failure_rate_holds_under_spikes_of_any_size() {
    let source = counter_spikes("", 256, 0.02);
    let options = coded(16).failure(0.05).list(1);
    let profile = source.design((40, 2), 1, &options).unwrap().design.profile;
    let counted = source.failure_rate(&profile, 1000, 2);
    println!("{counted} for {}", profile.failure());
    assert!((0.0005..profile.failure()).contains(&counted));
    // A counter that overflows, or reads 0.
    for far in [4e6, -1e3] {
        let wild = mapped(&source.batch(40, 2, 3), |_, value| {
            if value > 6.0 { far } else { value }
        });
        assert!(crossings(&profile, &wild, 1) >= 36, "{far}");
    }
}

#[test]
#[ignore = "slow"]
fn a_table_of_challenges_gives_half_the_capacity_before_admission() {
    for name in [
        "table of a Loop PUF of 64",
        "table of all pairs of 64",
        "table of all pairs of 64 noisy",
    ] {
        let source = family(name);
        let options = FitOptions::default().challenges(source.challenges.clone().unwrap());
        let found = fit::design(
            &source.batch(50, READOUTS, 1),
            &options,
            &Default::default(),
        );
        let profile = found.unwrap().design.profile;
        let share = bits_before_admission(&profile) / source.bound;
        println!(
            "{name}: {} bits, and {share:.2} of the bound before admission",
            profile.secure_bits()
        );
        assert_eq!(profile.nodes(), 64);
        assert!((0.5..0.8).contains(&share));
        assert_works(&profile, &source.batch(8, READOUTS, 2));
    }
}

#[test]
#[ignore = "slow"]
fn elements_are_found_under_an_offset_in_whole_counts_and_from_delays_in_twos() {
    for name in [
        "table of a Loop PUF of 64",
        "table of a Loop PUF with two delays",
    ] {
        let source = family(name);
        let options = searching().challenges(source.challenges.clone().unwrap());
        let counts =
            |data: &Dataset, level: f64| mapped(data, |_, value| (level + 100.0 * value).round());
        let found = design(&counts(&source.batch(40, READOUTS, 1), 5e4), &options).unwrap();
        assert_eq!(found.design.profile.nodes(), 64, "{name}");
        // Other devices count a tenth more.
        assert_works(
            &found.design.profile,
            &counts(&source.batch(8, READOUTS, 2), 5.5e4),
        );
    }
}

#[test]
#[ignore = "slow"]
fn elements_get_a_fixed_gain_only_with_a_warning_and_while_the_readouts_allow_it() {
    let source = family("table of a Loop PUF of 64");
    let options = FitOptions::default().challenges(source.challenges.clone().unwrap());
    let room = source.batch(40, READOUTS, 1);
    let found = design(&room, &options).unwrap().design;
    assert!(choice(&found.profile).ends_with("at a fixed gain"));
    assert!(found.warnings.concat().contains("fixed offset and gain"));

    let warm = mapped(&room, |_, value| 1.2 * value)
        .enrolment()
        .devices()
        .to_vec();
    let both = Dataset::new(vec![room.enrolment().clone(), Condition::new("warm", warm)]).unwrap();
    let found = design(&both, &options).unwrap().design;
    assert!(choice(&found.profile).ends_with("hidden elements"));
    assert!(found.profile.snr().db() > 28.0);
}

#[test]
fn a_source_without_its_table_or_with_a_wrong_one_is_refused_by_name() {
    let data = family("table of a Loop PUF of 64").batch(20, READOUTS, 1);
    let refusal = |options: FitOptions| design(&data, &options).unwrap_err().to_string();
    assert!(refusal(searching()).contains("`challenges`"));
    let table = |rows: usize, elements: usize| {
        let entries = Random::new(7).normals(rows * elements);
        searching().challenges(Challenges::new(entries, elements).unwrap())
    };
    assert!(refusal(table(256, 64)).contains("does not describe these measurements"));
    assert!(refusal(table(64, 256)).contains("transposed"));
    assert!(refusal(table(255, 64)).contains("255 rows, but a readout has 256"));
    assert!(refusal(table(256, 8)).contains("only 8 independent"));
    assert!(refusal(table(256, 64).pair_stride(1)).contains("not paired"));
    for (entries, elements, cause) in [
        (vec![1.0; 7], 2, "7 entries"),
        (vec![1.0; 4], 0, "4 entries"),
        (vec![1.0, 1.0, f64::NAN, 1.0], 2, "row 2 and column 1"),
        (vec![1.0; 2050], 1025, "limits"),
    ] {
        assert!(
            Challenges::new(entries, elements)
                .unwrap_err()
                .to_string()
                .contains(cause)
        );
    }
}

#[test]
#[ignore = "slow"]
fn cosine_components_may_outnumber_the_values_that_are_alive() {
    let dead = |at: usize, value: f64| if at % 20 == 3 { 0.0 } else { 2e4 + value };
    let source = family("2-D gradients");
    let found = design(&mapped(&source.batch(40, READOUTS, 1), dead), &searching()).unwrap();
    let profile = &found.design.profile;
    assert!(profile.nodes() > 256 - 13 && found.charge.normalisation > 13.0 * 6.0);
    assert_works(profile, &mapped(&source.batch(8, READOUTS, 2), dead));
}
