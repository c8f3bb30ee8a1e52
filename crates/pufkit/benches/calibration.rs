//! Holds the secure bits against the truth on simulated sources, and the failure rate against a
//! count on fresh devices: `cargo bench --bench calibration [-- NAME | memories | broken | yield [NAME] | failures]`.

#[path = "../tests/suite/sources/memories.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod memories;
#[path = "../tests/suite/sources/mod.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod sources;

use pufkit::export::Tables;
use rayon::prelude::*;
use sources::broken::{FLAWS, without_admission};
use sources::{Family, counter_spikes, failure_rates, families, family, supply_noise};

const DEVICES: [usize; 4] = [8, 20, 50, 200];
const SEEDS: u64 = 5;
/// At 99 % confidence, more of a family's 20 batches exceed the truth with probability 0.001.
const MOST_EXCEEDING: usize = 2;
/// The fresh devices on which failures are counted, for each design.
const FRESH: usize = 1000;

fn main() {
    let mut words = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'));
    let name = words.next();
    println!(
        "The most bits claimed over the entropy that is left, and the refusals, in {SEEDS} batches."
    );
    println!("| source | 8 devices | 20 | 50 | 200 | over the truth |");
    match name.as_deref() {
        None => {
            families().iter().for_each(calibrate_family);
            calibrate_memories();
            break_devices();
            count_refusals("");
        }
        Some("memories") => return calibrate_memories(),
        Some("broken") => return break_devices(),
        Some("yield") => return count_refusals(&words.next().unwrap_or_default()),
        Some("failures") => {}
        Some(name) => return calibrate_family(&family(name)),
    }
    count_failures();
}

fn calibrate_family(family: &Family) {
    calibrate(family.name, |devices, seed| {
        let profile = family.profile(devices, seed).ok()?;
        Some(profile.secure_bits() as f64 / family.least_left(&profile, seed).max(1.0))
    });
}

fn calibrate_memories() {
    for (name, memory) in memories::MEMORIES {
        for scheme in [
            pufkit::HelperScheme::Weighted,
            pufkit::HelperScheme::Syndrome,
        ] {
            let claim = |devices, seed| Some(memory.claim(scheme, devices, seed).ok()?[0]);
            calibrate(&format!("SRAM, {scheme}: {name}"), claim);
        }
    }
}

fn break_devices() {
    const BROKEN: usize = 200;
    println!(
        "The most bits lost by any of {BROKEN} broken devices that enrols, and without admission."
    );
    let kinds = [
        ("sound", 256),
        ("2-D gradients", 256),
        ("table of a Loop PUF of 64", 64),
    ];
    let kinds = kinds.map(|(name, values)| (family(name), values));
    let profiles = kinds.each_ref().map(|kind| kind.0.profile(50, 1).unwrap());
    let charges = profiles
        .each_ref()
        .map(|own| own.message_bits() - own.secure_bits());
    println!(
        "| the charge | {} |",
        charges.map(|own| own.to_string()).join(" | ")
    );
    let mut are_covered = true;
    for (name, flaw) in FLAWS {
        let worst = |at: usize| {
            let profile = &profiles[at];
            let tables = [
                Tables::new(profile).unwrap().as_bytes().to_vec(),
                without_admission(profile),
            ];
            tables.map(|own| {
                kinds[at]
                    .0
                    .worst_enrolled((profile, &own), (flaw, kinds[at].1), BROKEN)
            })
        };
        let worst: Vec<_> = (0..kinds.len()).into_par_iter().map(worst).collect();
        let cells = worst
            .iter()
            .map(|[guarded, unguarded]| format!("{guarded:.0} ({unguarded:.0})"));
        println!("| {name} | {} |", Vec::from_iter(cells).join(" | "));
        are_covered &= (0..kinds.len()).all(|at| worst[at][0] <= charges[at] as f64);
    }
    assert!(are_covered);
}

/// For the sources whose names start with `wanted`.
fn count_refusals(wanted: &str) {
    use memories::Memory::{Biased, Neighbours, OwnWords};
    const DESIGNS: u64 = 10;
    let agree = |stated: f64, counted: usize| {
        (0.2 * stated - 2.0..2.5 * stated + 3.0).contains(&(counted as f64))
    };
    let mut do_agree = true;
    println!("Sound chips that enrolment refuses, of {FRESH} for each of {DESIGNS} designs.");
    println!("| source | devices | stated | counted |");
    for memory in [Biased(0.5), OwnWords(0.73), Neighbours(0.56)] {
        for devices in [8, 50].into_iter().filter(|_| "SRAM".starts_with(wanted)) {
            let each = (0..DESIGNS).map(|seed| memory.refusals(devices, seed, FRESH));
            let (stated, counted) = each.fold((0.0, 0), |all, own| (all.0 + own.0, all.1 + own.1));
            println!("| {memory:?} | {devices} | {stated:.1} | {counted} |");
            do_agree &= agree(stated, counted);
        }
    }
    for name in [
        "sound",
        "2-D gradients",
        "a pattern that",
        "table of a Loop PUF of 64",
    ] {
        let family = family(name);
        for devices in [20, 50].into_iter().filter(|_| name.starts_with(wanted)) {
            let count =
                |seed| Some(family.refusals(&family.profile(devices, seed).ok()?, FRESH, seed));
            let each: Vec<_> = (0..DESIGNS).into_par_iter().filter_map(count).collect();
            let (stated, counted) = each
                .iter()
                .fold((0.0, 0), |all, own| (all.0 + own.0, all.1 + own.1));
            println!("| {} | {devices} | {stated:.1} | {counted} |", family.name);
            do_agree &= agree(stated, counted);
        }
    }
    assert!(do_agree);
}

fn calibrate(row: &str, claim: impl Fn(usize, u64) -> Option<f64> + Sync) {
    let mut exceeding = 0;
    let cells = DEVICES.map(|devices| {
        let seeds = (0..SEEDS).into_par_iter();
        let claims: Vec<f64> = seeds.filter_map(|seed| claim(devices, seed)).collect();
        exceeding += claims.iter().filter(|&&claim| claim > 1.0).count();
        let most = claims.iter().copied().fold(0.0, f64::max);
        match SEEDS - claims.len() as u64 {
            0 => format!("{most:.2}"),
            SEEDS => "refused".into(),
            refused => format!("{most:.2}, {refused} refused"),
        }
    });
    println!("| {row} | {} | {exceeding} |", cells.join(" | "));
    assert!(exceeding <= MOST_EXCEEDING);
}

fn count_failures() {
    const TARGET: f64 = 1e-3;
    const DESIGNS: u64 = 4;
    println!("Failures on {FRESH} fresh devices for each of {DESIGNS} designs at {TARGET}.");
    println!("| source | devices | readouts | refused | least secure bits | failures | allowed |");
    let small = [(8, 2), (8, 3), (8, 10), (50, 10)];
    for (family, batches) in [
        (supply_noise("0.3 of the noise shared", 0.3), &small[..]),
        (supply_noise("0.9 of the noise shared", 0.9), &small),
        (
            counter_spikes("spikes in 1 %", 256, 0.01),
            &[(16, 2), (50, 10)],
        ),
        (counter_spikes("spikes in 4 %", 512, 0.04), &[(50, 10)]),
        (family("2-D gradients"), &[(50, 10)]),
        (family("shared drift"), &[(20, 10)]),
        (family("table of a Loop PUF of 64"), &[(50, 10)]),
        (family("table of 96"), &[(50, 10)]),
        (family("table of a delay chain"), &[(50, 10)]),
    ] {
        let share = family.name;
        for &batch in batches {
            let count = |seed| failure_rates(&family, (batch, seed), TARGET, FRESH).ok();
            let counts = Vec::from_iter((0..DESIGNS).filter_map(count));
            if counts.is_empty() {
                println!("| {share} | {} | {} | {DESIGNS} | | | |", batch.0, batch.1);
                continue;
            }
            let profiles = || counts.iter().map(|count| &count.0.design.profile);
            let allowed = FRESH as f64 * profiles().map(|p| p.failure()).sum::<f64>();
            let failures = FRESH as f64 * counts.iter().map(|count| count.1).sum::<f64>();
            println!(
                "| {share} | {} | {} | {} | {} | {failures:.0} | {allowed:.1} |",
                batch.0,
                batch.1,
                DESIGNS - counts.len() as u64,
                profiles().map(|p| p.secure_bits()).min().unwrap_or(0),
            );
            assert!(failures <= allowed + 3.0 * allowed.sqrt());
        }
    }
}
