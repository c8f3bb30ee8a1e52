//! The time of single calls, and how it grows with the number of nodes.

use pufkit::data::{Condition, Dataset};
use pufkit::simulate::Simulator;
use pufkit::{DesignOptions, HelperData, Profile, Readout};
use pufkit_simd::{Backend, Random};

use crate::{designed, mean_seconds, simulation, snr, timed};

/// `centre` plus simulated Gaussian noise at `db`.
fn around(centre: &[f64], db: f64, key: &[u64]) -> Vec<f64> {
    let mut noise = vec![0.0; centre.len()];
    Random::new(Backend::from_env().unwrap(), key).fill_normal(&mut noise);
    let sigma = snr(db).sigma();
    centre
        .iter()
        .zip(noise)
        .map(|(value, noise)| value + sigma * f64::from(noise))
        .collect()
}

fn device(nodes: usize, seed: u64) -> Vec<f64> {
    around(&vec![0.0; nodes], 0.0, &[seed])
}

/// The helper data of a device, and the seconds that enrolment takes.
fn enroll(profile: &Profile, device: &[f64]) -> (HelperData, f64) {
    let call = || pufkit::enroll(profile, &Readout::new(device)).unwrap().0;
    (call(), mean_seconds(|| drop(call())))
}

fn reproduce(profile: &Profile, helper: &HelperData, readout: &[f64], gives_key: bool) -> f64 {
    let call = || pufkit::reproduce(profile, helper, &Readout::new(readout), None);
    mean_seconds(|| assert_eq!(call().is_ok(), gives_key))
}

pub fn calls() {
    let row = |name: &str, seconds: f64| println!("{name:60} {:9.2} ms", 1e3 * seconds);
    println!("1,024 nodes");
    for db in [13.3, 26.0] {
        let (_, seconds) =
            timed(|| pufkit::design(snr(db), 1024, &DesignOptions::default()).unwrap());
        row(
            &format!("design at {db} dB, with the search for M and S"),
            seconds,
        );
    }
    let readouts = (0..20).flat_map(|chip| {
        (0..10).map(move |readout| around(&device(1024, chip), 20.0, &[chip, readout]))
    });
    let condition =
        Condition::from_array("simulated", readouts.flatten().collect(), [20, 10, 1024]);
    let data = Dataset::new(vec![condition.unwrap()]).unwrap();
    let (fitted, seconds) =
        timed(|| pufkit::fit::design(&data, &Default::default(), &Default::default()).unwrap());
    row("design from 20 devices with 10 readouts each", seconds);
    let (result, seconds) = timed(|| {
        pufkit::analysis::evaluate(&fitted.design.profile, &data, &Default::default()).unwrap()
    });
    row(
        &format!(
            "evaluate them: {} attempts and {} by impostors",
            result.attempts, result.impostor_attempts
        ),
        seconds,
    );
    let chip = device(1024, 1);
    for list in [1, 8, 32, 128] {
        let profile = designed(1024, 13.3, list);
        let (helper, seconds) = enroll(&profile, &chip);
        if list == 1 {
            row("enroll", seconds);
            row(
                "reproduce by SC",
                reproduce(&profile, &helper, &around(&chip, 13.3, &[2]), true),
            );
        } else {
            let seconds = reproduce(&profile, &helper, &around(&chip, 7.0, &[2]), false);
            row(
                &format!("reproduce at worst: SC and every list up to {list}"),
                seconds,
            );
        }
    }
}

pub fn growth() {
    println!(
        "nanoseconds for each n·log2(n)\n{:>8} {:>10} {:>10} {:>10} {:>10}",
        "n", "design", "enroll", "reproduce", "simulate"
    );
    for nodes in [256, 1024, 4096, 20_000, 65_536] {
        let (profile, design) = timed(|| designed(nodes, 15.0, 1));
        let chip = device(nodes, 1);
        let (helper, enroll) = enroll(&profile, &chip);
        let reproduce = reproduce(&profile, &helper, &around(&chip, 15.0, &[2]), true);
        let word = 1.0 / simulation::speed(&Simulator::new(&profile).unwrap(), &profile, 15.0).0;
        let [design, enroll, reproduce, word] = [design, enroll, reproduce, word]
            .map(|seconds| 1e9 * seconds / (nodes as f64 * (nodes as f64).log2()));
        println!("{nodes:8} {design:10.0} {enroll:10.1} {reproduce:10.1} {word:10.3}");
    }
}
