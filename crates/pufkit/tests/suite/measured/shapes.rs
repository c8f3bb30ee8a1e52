//! Sources and noise that are not the paper's.

use pufkit::analysis::{EvaluateOptions, evaluate};
use pufkit::{Profile, Readout};
use rand::RngExt;
use rand_distr::{Gamma, LogNormal, StudentT};

use super::*;

const NODES: usize = 160;

/// Designs on 60 devices for a failure rate that can be counted, and counts it on 400 others.
#[track_caller]
fn assert_holds(
    name: &str,
    node: impl Fn(&mut Random) -> f64,
    noise: impl Fn(&mut Random, usize, f64) -> f64,
) {
    let mut random = Random::new(5);
    let mut draw = |count: usize| {
        let mut device = |_| (0..NODES).map(|_| node(&mut random)).collect();
        let devices: Vec<Vec<f64>> = (0..count).map(&mut device).collect();
        let read = |index, value| value + noise(&mut random, index, value);
        Dataset::new(vec![condition("room", &devices, 2, read)]).unwrap()
    };
    let mut options = coded(16);
    (options.failure, options.list) = (Some(0.05), Some(1));
    let profile = fit::design(&draw(60), &plain(), &options)
        .unwrap()
        .design
        .profile;
    let mut trial = EvaluateOptions::default();
    trial.impostors = Some(0);
    let result = evaluate(&profile, &draw(400), &trial).unwrap();
    println!(
        "{name}: {} secure bits, predicted {:.3}, counted {} of {}",
        profile.secure_bits(),
        profile.failure(),
        result.failures,
        result.attempts,
    );
    assert!(result.failure_rate.value <= profile.failure());
    // Each readout's own offset and gain move the sharp edge of a skewed source, which admission sees.
    assert!(result.wrong_keys == 0 && result.not_enrolled <= 8);
}

fn gamma(random: &mut Random) -> f64 {
    random.0.sample(Gamma::new(4.0, 0.5).unwrap())
}

#[test]
#[ignore = "slow"]
fn the_bound_holds_for_a_skewed_source_under_students_noise() {
    let student = StudentT::new(3.0).unwrap();
    assert_holds("gamma, Student", gamma, |random, _, _| {
        0.025 * random.0.sample(student)
    });
}

#[test]
#[ignore = "slow"]
fn the_bound_holds_under_outliers() {
    let skewed = LogNormal::new(0.0, 0.5).unwrap();
    let noise = |random: &mut Random, _, _| {
        let sigma = if random.0.random_bool(0.01) {
            0.5
        } else {
            0.015
        };
        sigma * random.normal()
    };
    assert_holds(
        "log-normal, outliers",
        |random| random.0.sample(skewed),
        noise,
    );
}

#[test]
#[ignore = "slow"]
fn the_bound_holds_for_noise_that_depends_on_the_value_and_the_node() {
    let noise = |random: &mut Random, node: usize, value: f64| {
        [0.01, 0.01, 0.04][node % 3] * value * random.normal()
    };
    assert_holds("gamma, by value and node", gamma, noise);
}

#[test]
#[ignore = "slow"]
fn the_bound_holds_for_coarse_counts() {
    let rounding =
        |random: &mut Random, _, value: f64| (value + 0.07 * random.normal()).round() - value;
    assert_holds("coarse counts", |random| 3.0 * random.normal(), rounding);
}

/// The χ² of the labels that enrolment gives `devices`, with its dither scaled by `dither`.
fn label_misfit(profile: &Profile, devices: &[Vec<f64>], dither: f64) -> f64 {
    let (core, mut random) = (profile.core(), Random::new(6));
    let description = core.description();
    let mut counts = vec![0.0; profile.regions()];
    for device in devices {
        let nodes = description
            .conditioning
            .apply(&Readout::new(device), &mut [])
            .unwrap();
        for node in 0..nodes.count() {
            let shifts = [(); 2].map(|()| dither * (random.0.random::<f64>() - 0.5));
            let cell = description
                .channel
                .regions
                .cell_of(nodes.dithered(node, shifts));
            counts[cell / profile.subregions()] += 1.0;
        }
    }
    let expected = counts.iter().sum::<f64>() / counts.len() as f64;
    counts
        .iter()
        .map(|count| (count - expected).powi(2) / expected)
        .sum()
}

#[test]
#[ignore = "slow"]
fn coarse_counts_give_uniform_labels() {
    let count = |value: f64| (100.0 + 3.0 * value).round();
    let mut noise = Random::new(7);
    let read = |_, value| count(value + 0.03 * noise.normal());
    let data = Dataset::new(vec![condition(
        "room",
        &gaussian_devices(40, 1024, 8),
        2,
        read,
    )]);
    let profile = fit::design(&data.unwrap(), &plain(), &coded(16))
        .unwrap()
        .design
        .profile;

    let mut unseen = gaussian_devices(10, 1024, 9);
    unseen
        .iter_mut()
        .flatten()
        .for_each(|value| *value = count(*value));
    // The 99.9 % point of χ² with 15 degrees of freedom.
    assert!(label_misfit(&profile, &unseen, 1.0) < 37.7);
    assert!(label_misfit(&profile, &unseen, 0.0) > 500.0);
}

#[test]
#[ignore = "slow"]
fn counts_of_three_values_give_keys_and_no_more_bits_than_they_hold() {
    let mut noise = Random::new(17);
    let mut read = |seed| {
        let count = |_, value: f64| (value + 0.02 * noise.normal()).round().clamp(-1.0, 1.0);
        let devices = gaussian_devices(30, 1024, seed);
        Dataset::new(vec![condition("room", &devices, 2, count)]).unwrap()
    };
    let profile = fit::design(&read(18), &plain(), &Default::default())
        .unwrap()
        .design
        .profile;
    // Three values hold at most log2 3 bits.
    assert!((128..1623).contains(&profile.secure_bits()), "{profile:?}");
    let mut trial = EvaluateOptions::default();
    trial.impostors = Some(1);
    let result = evaluate(&profile, &read(19), &trial).unwrap();
    assert_eq!((result.failures, result.wrong_keys), (0, 0));
}

#[test]
#[ignore = "slow"]
fn the_reciprocal_is_found_although_dead_nodes_read_zero() {
    let mut noise = Random::new(10);
    let read = |node, value: f64| match node % 32 {
        0 => 0.0,
        _ => 1e6 / (0.2 + value.abs() + 0.03 * noise.normal()),
    };
    let data = Dataset::new(vec![condition(
        "room",
        &gaussian_devices(30, 256, 11),
        2,
        read,
    )]);
    let found = design(&data.unwrap(), &searching()).unwrap();
    let profile = found.design.profile;
    assert!(
        profile.notes()[0].starts_with("Nodes are reciprocals, unpaired"),
        "{:?}",
        profile.notes()
    );
    assert_eq!(profile.nodes(), 248);
    assert!(found.remarks.concat().contains("8 dead nodes"));
}

#[test]
#[ignore = "slow"]
fn the_stride_is_found_at_which_noise_cancels() {
    let (mut noise, mut shared) = (Random::new(12), [0.0; 4]);
    let read = |node: usize, value| {
        if node % 8 < 4 {
            shared[node % 4] = 0.7 * noise.normal();
        }
        value + shared[node % 4] + 0.03 * noise.normal()
    };
    let data = Dataset::new(vec![condition(
        "room",
        &gaussian_devices(30, 256, 13),
        2,
        read,
    )]);
    let profile = design(&data.unwrap(), &searching()).unwrap().design.profile;
    assert!(profile.notes()[0].starts_with("Nodes are raw values, paired at stride 4"));
}

#[test]
#[ignore = "slow"]
fn saturation_that_differs_between_devices_is_spread_or_charged() {
    let clipped = |(index, device): (usize, Vec<f64>)| {
        let ceiling = 1.3 + 0.02 * index as f64;
        device.iter().map(|value| value.min(ceiling)).collect()
    };
    let devices = gaussian_devices(30, 512, 14)
        .into_iter()
        .enumerate()
        .map(clipped);
    let found = design(&batch(&Vec::from_iter(devices), 0.01), &plain()).unwrap();
    assert!(found.design.profile.notes()[0].contains("saturated nodes spread"));
    assert!(found.charge.grain < 30.0, "{:?}", found.charge);
}

#[test]
fn a_noisy_device_under_the_worst_condition_is_named_and_not_taken_for_the_last() {
    let (devices, mut noise) = (gaussian_devices(20, 512, 15), Random::new(16));
    let room = condition("room", &devices, 1, |_, value| value);
    let mild = condition("mild", &devices, 1, |_, value| {
        value + 0.02 * noise.normal()
    });
    let mut seen = 0;
    let hot = condition("hot", &devices, 1, |_, value| {
        seen += 1;
        let sigma = if (seen - 1) / 512 == 11 { 0.1 } else { 0.05 };
        9.0 + 1.3 * (value + sigma * noise.normal())
    });
    let mut options = plain();
    options.margin_db = None;
    let found = design(&Dataset::new(vec![room, mild, hot]).unwrap(), &options).unwrap();
    let notes = found.design.profile.notes().concat();
    let worst = notes.split("measured at an SNR of ").nth(1).unwrap()[..4].parse::<f64>();
    assert!((worst.unwrap() - 20.0).abs() < 0.8, "{notes}");
    // One in 20 is 6 dB worse than the rest, so the tail puts one in a million 21 to 28 dB out.
    let snr = found.design.profile.snr().db();
    assert!((1.0..8.0).contains(&snr), "{snr}");
    assert!(
        found
            .design
            .warnings
            .concat()
            .contains("some devices are far noisier")
    );
    assert!(
        found
            .remarks
            .concat()
            .contains(r#"device "12" under "hot""#)
    );
}
