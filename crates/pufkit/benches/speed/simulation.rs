//! The simulator's speed and memory.

use std::ops::ControlFlow;

use pufkit::paper::{self, Coding, Preset, PresetOptions};
use pufkit::simulate::{Job, JobOptions, Point, Simulator, Tally};
use pufkit::{DesignOptions, HelperScheme, Profile};

use crate::{designed, snr, timed};

fn preset(
    preset: Preset,
    coding: Coding,
    helper: HelperScheme,
    db: f64,
) -> Result<Profile, pufkit::Error> {
    let (mut choices, mut options) = (PresetOptions::default(), DesignOptions::default());
    (choices.coding, choices.snr) = (coding, Some(snr(db)));
    (options.subregions, options.helper_scheme) = (Some(8), Some(helper));
    // A loose target spares the long count behind a permutation profile's failure rate.
    options.failure = Some(0.1);
    paper::design(preset, &choices, &options).map(|design| design.profile)
}

fn eight_uniform() -> Profile {
    preset(
        Preset::EightUniform,
        Coding::Multilevel,
        HelperScheme::Conversion,
        13.0,
    )
    .unwrap()
}

fn tally(profile: &Profile, db: f64, words: u64) -> Tally {
    let mut options = JobOptions::default();
    options.words = Some(words);
    Tally::new(Job::new(profile, snr(db), &options).unwrap())
}

fn count(simulator: &Simulator, mut tally: Tally, threads: usize) -> Point {
    simulator
        .run(&mut tally, Some(threads), |_| ControlFlow::Continue(()))
        .unwrap();
    tally.point()
}

/// Words a second on one thread, over about a second, and their counts.
pub fn speed(simulator: &Simulator, profile: &Profile, db: f64) -> (f64, Point) {
    let mut words = 64;
    loop {
        let (point, seconds) = timed(|| count(simulator, tally(profile, db, words), 1));
        if seconds > 0.7 {
            return (words as f64 / seconds, point);
        }
        words = ((words as f64 * (1.0 / seconds).min(30.0)) as u64).next_multiple_of(32);
    }
}

fn report(name: &str, simulator: &Simulator, profile: &Profile, db: f64) -> f64 {
    let (speed, point) = speed(simulator, profile, db);
    println!(
        "{name:44} {speed:8.0} words/s   at {db} dB, error rate {:.1e} ({} of {})",
        point.wer, point.errors, point.words
    );
    speed
}

pub fn chain() {
    let profile = eight_uniform();
    let (simulator, seconds) = timed(|| Simulator::new(&profile).unwrap());
    println!(
        "paper-8-uniform, S = 8, SC; its tables take {:.0} ms",
        1e3 * seconds
    );
    let fast = report(simulator.backend(), &simulator, &profile, 12.0);
    let plain = report(
        "plain",
        &Simulator::plain(&profile).unwrap(),
        &profile,
        12.0,
    );
    println!(
        "{:.0} times the plain path; {:.0} codewords/s",
        fast / plain,
        3.0 * fast
    );
}

pub fn lists() {
    for (db, list) in [(11.5, 1), (11.5, 32), (10.8, 8), (10.8, 32), (10.8, 128)] {
        let profile = designed(1024, db, list);
        report(
            &format!("1,536 bits, M = 16, S = 4, list {list}"),
            &Simulator::new(&profile).unwrap(),
            &profile,
            db,
        );
    }
}

pub fn schemes() {
    let mut base = 0.0;
    for (signalling, db) in [
        (Preset::FourUniform, 17.0),
        (Preset::EightUniform, 16.0),
        (Preset::EightShaped, 16.0),
    ] {
        for coding in [Coding::Multilevel, Coding::Bicm, Coding::Matcher] {
            for helper in [HelperScheme::Conversion, HelperScheme::Permutation] {
                if coding == Coding::Matcher && signalling != Preset::EightShaped {
                    continue;
                }
                let profile = preset(signalling, coding, helper, db).unwrap();
                let (speed, _) = speed(&Simulator::new(&profile).unwrap(), &profile, db);
                if (coding, helper) == (Coding::Multilevel, HelperScheme::Conversion)
                    && signalling != Preset::EightShaped
                {
                    base = speed;
                }
                let name = format!("{signalling} {coding} {helper}");
                println!(
                    "{name:44} {speed:8.0} words/s   {:.1} times the time of uniform mlc conversion",
                    base / speed
                );
            }
        }
    }
}

pub fn threads() {
    let profile = eight_uniform();
    let simulator = Simulator::new(&profile).unwrap();
    let seconds = |threads| count(&simulator, tally(&profile, 12.0, 400_000), threads).seconds;
    let mut ratios = [0; 5].map(|_| seconds(1) / seconds(2));
    ratios.sort_by(f64::total_cmp);
    println!(
        "two threads are {:.2} times as fast as one (median of {ratios:.2?})",
        ratios[2]
    );
}

pub fn memory() {
    let peak = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        Some(
            status
                .lines()
                .find_map(|line| line.strip_prefix("VmHWM:"))?
                .trim()
                .to_owned(),
        )
    };
    let profile = designed(1024, 11.5, 128);
    let simulator = Simulator::new(&profile).unwrap();
    // At 9 dB every rung of the ladder is in use.
    for (db, words) in [(9.0, 2048), (12.0, 100_000), (12.0, 1_000_000)] {
        count(&simulator, tally(&profile, db, words), 2);
        let peak = peak().unwrap_or("unknown on this system".into());
        println!("1,024 nodes, list 128, two threads, after {words} words at {db} dB: peak {peak}");
    }
}
