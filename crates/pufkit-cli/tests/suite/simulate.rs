//! `pufkit simulate`, as a user runs it.

use crate::harness::{Folder, finish};
use serde_json::Value;

const SIMULATE: &str = "simulate --profile p.json";

fn folder() -> Folder {
    let folder = Folder::new();
    folder
        .ok("design --snr 13 --nodes 512 --bits 768 --regions 8 --subregions 2 --list 1 -o p.json");
    folder
}

fn counts(result: &Value) -> Vec<(f64, u64, u64)> {
    let count = |point: &Value| {
        (
            point["snr_db"].as_f64().unwrap(),
            point["words"].as_u64().unwrap(),
            point["errors"].as_u64().unwrap(),
        )
    };
    result["points"]
        .as_array()
        .unwrap()
        .iter()
        .map(count)
        .collect()
}

#[test]
fn a_sweep_gives_a_falling_curve_and_its_plot() {
    let folder = folder();
    let result = folder.json(&format!(
        "{SIMULATE} --snr 10.1:1.1:13.4 --words 5e3 --errors 100 --plot wer.svg"
    ));
    let points = counts(&result);
    assert_eq!(
        points.iter().map(|point| point.0).collect::<Vec<_>>(),
        [10.1, 11.2, 12.3, 13.4]
    );
    assert!(
        points[0].2 == 100 && points[0].1 < points[1].1 && points[3].1 == 5000 && points[3].2 < 20,
        "{points:?}"
    );
    for (point, (_, words, errors)) in result["points"].as_array().unwrap().iter().zip(&points) {
        let wer = point["wer"].as_f64().unwrap();
        assert_eq!(wer, *errors as f64 / *words as f64);
        assert!(
            point["ci95"][0].as_f64().unwrap() <= wer && wer < point["ci95"][1].as_f64().unwrap()
        );
        assert!(point["seconds"].as_f64().unwrap() > 0.0);
    }
    let plot = String::from_utf8(folder.read("wer.svg")).unwrap();
    assert!(plot.contains("768 bits from 512 nodes") && plot.contains("bound for SC"));

    // A point does not depend on the sweep that it is part of, nor on the threads.
    let alone = folder.json(&format!(
        "{SIMULATE} --snr 12.3 --words 5000 --errors 100 --threads 3"
    ));
    assert_eq!(counts(&alone), [points[2]]);
}

#[test]
fn rare_estimates_agree_with_counting_or_say_that_they_have_not_converged() {
    let folder = Folder::new();
    folder.ok("design --snr 14 --nodes 64 --bits 96 --regions 8 --subregions 2 --list 1 -o p.json");
    let end = |result: &Value, end: usize| result["points"][0]["ci95"][end].as_f64().unwrap();
    let counted = folder.json(&format!("{SIMULATE} --errors 200"));
    let estimated = folder.json(&format!("{SIMULATE} --rare --words 1e5"));
    assert_eq!(estimated["points"][0]["converged"], true);
    assert!(
        end(&estimated, 0) < end(&counted, 1) && end(&counted, 0) < end(&estimated, 1),
        "{estimated} {counted}"
    );

    let hopeless = folder.run(&format!("{SIMULATE} --rare --snr 50 --words 1e4"));
    assert!(
        hopeless.stderr.contains("has not converged") && hopeless.stdout.contains("not converged")
    );
    folder
        .run(&format!("{SIMULATE} --rare --errors 5"))
        .fails(2, "cannot be used with");
}

#[test]
fn the_environment_selects_the_back_end() {
    let folder = folder();
    let line = format!("{SIMULATE} --snr 11 --words 2000");
    let portable = finish(
        folder
            .command(&format!("{line} --json"))
            .env("PUFKIT_BACKEND", "portable"),
    );
    let portable: Value = serde_json::from_str(&portable.stdout).unwrap();
    assert_eq!(portable["backend"], "portable");
    assert_eq!(counts(&portable), counts(&folder.json(&line)));
    finish(folder.command(&line).env("PUFKIT_BACKEND", "mmx"))
        .fails(2, "PUFKIT_BACKEND is \"mmx\"");
}

#[cfg(unix)]
#[test]
#[ignore = "slow"]
fn a_checkpoint_survives_ctrl_c_and_a_kill() {
    use std::process::{Command, Stdio};
    use std::time::{Duration, Instant};

    let folder = folder();
    let stored_words = || {
        let stored: Value =
            serde_json::from_slice(&std::fs::read(folder.path("run.json")).ok()?).unwrap();
        stored["tallies"][0]["whole"]["words"].as_u64()
    };
    for (signal, status) in [("-INT", Some(130)), ("-KILL", None)] {
        let (before, start) = (stored_words().unwrap_or(0), Instant::now());
        let mut command = folder.command(&format!(
            "{SIMULATE} --snr 12 --words 1e12 --threads 1 --checkpoint run.json"
        ));
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        while stored_words().unwrap_or(0) == before && start.elapsed() < Duration::from_secs(60) {
            std::thread::sleep(Duration::from_millis(10));
        }
        Command::new("sh")
            .args(["-c", &format!("kill {signal} {}", child.id())])
            .status()
            .unwrap();
        assert_eq!(child.wait().unwrap().code(), status);
        assert!(stored_words().unwrap() > before);
    }
    let line = format!(
        "{SIMULATE} --snr 12 --words {}",
        stored_words().unwrap() + 3000
    );
    let resumed = folder.run(&format!("{line} --checkpoint run.json --json"));
    assert!(
        resumed.stderr.contains("resuming 12 dB"),
        "{}",
        resumed.stderr
    );
    assert_eq!(
        counts(&serde_json::from_str(&resumed.stdout).unwrap()),
        counts(&folder.json(&line))
    );
}

#[test]
fn a_checkpoint_of_anything_else_is_refused_and_left_alone() {
    let folder = folder();
    folder.ok("design --snr 20 --nodes 64 --regions 8 --subregions 2 -o other.json");
    folder.ok(&format!("{SIMULATE} --words 5000 --checkpoint run.json"));
    let stored = folder.read("run.json");
    folder.write("cut.json", &stored[..stored.len() / 2]);
    for (line, name, cause) in [
        (
            "--profile p.json --words 9000 --seed 1",
            "run.json",
            "made with --seed 0",
        ),
        (
            "--profile p.json --words 100",
            "run.json",
            "already has 5000 words",
        ),
        ("--profile other.json", "run.json", "another profile"),
        ("--profile p.json", "cut.json", "cut short"),
        ("--profile p.json", "other.json", "other kind of file"),
        ("--profile p.json", "p.json", "named twice"),
    ] {
        let before = folder.read(name);
        folder
            .run(&format!("simulate {line} --checkpoint {name}"))
            .fails(2, cause);
        assert_eq!(folder.read(name), before);
    }
}

#[test]
fn bad_arguments_name_their_cause() {
    let folder = folder();
    folder.write("old.svg", "kept");
    for (arguments, cause) in [
        ("--snr 12:14", "FROM:STEP:TO"),
        ("--snr 14:1:12", "does not lead from 14 to 12"),
        ("--snr 12:0:14", "does not lead"),
        ("--snr 0:0.001:50", "more than 1000"),
        ("--snr NaN", "out of range"),
        ("--words 0", "at least 1"),
        ("--words 2.5", "whole number"),
        ("--words 1e30", "out of range"),
        ("--threads 0", "--threads"),
        ("--plot wer.png", "writes SVG"),
        ("--plot old.svg", "--force"),
        ("--checkpoint missing/run.json", "cannot write"),
    ] {
        folder
            .run(&format!("{SIMULATE} {arguments}"))
            .fails(2, cause);
    }
    assert_eq!(folder.read("old.svg"), b"kept");
    assert_eq!(
        counts(&folder.json(&format!("{SIMULATE} --snr -3:-1:-4 --words 10"))),
        [(-3.0, 10, 10), (-4.0, 10, 10)]
    );
}

/// If this fails because a seed now draws other words, raise the version in `simulate/job.rs`.
#[test]
fn the_golden_checkpoint_resumes_to_the_same_counts_as_ever() {
    let folder = Folder::new();
    folder.write(
        "p.json",
        include_bytes!("../../../pufkit/tests/golden/fitted.json"),
    );
    folder.write("run.json", include_bytes!("../golden/checkpoint.json"));
    let line = format!("{SIMULATE} --snr 14 --seed 5 --words 30000");
    for line in [format!("{line} --checkpoint run.json"), line] {
        assert_eq!(counts(&folder.json(&line)), [(14.0, 30_000, 2376)]);
    }
}
