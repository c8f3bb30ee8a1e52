//! Designs from the public measurements, tried on devices that they were not designed on.

use std::path::PathBuf;

use crate::harness::{Folder, finish, shared};
use pufkit::analysis::{EvaluateOptions, evaluate};
use pufkit::fit::{self, FitOptions, Transform};
use pufkit::{DesignOptions, Key, Profile, Readout, Secret};
use pufkit_core::{ct, host::Description};
use serde_json::Value;

fn files(name: &str) -> Vec<PathBuf> {
    let files = std::fs::read_dir(shared().join("data").join(name)).unwrap();
    let mut files: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// Runs `line` with `--json` on the CSV files of the data set `name`.
fn on(folder: &Folder, name: &str, line: &str) -> Value {
    let run = finish(folder.command(line).arg("--json").args(files(name)));
    assert_eq!(run.status, 0, "{line}: {}", run.stderr);
    serde_json::from_str(&run.stdout).unwrap()
}

/// Enrols each device of a data set on the host, and asserts that the integer decoder gets the key
/// from this many of the other readouts, and from every one that gives it to SC on the host.
fn assert_integers_keep_up(folder: &Folder, name: &str, profile: &str, keys: usize) {
    let binary = Profile::load(folder.path(profile))
        .unwrap()
        .as_bytes()
        .to_vec();
    let (mut description, _) = Description::<Vec<f32>>::parse(&binary).unwrap();
    description.list = 1;
    let profile = Profile::from_bytes(&description.to_bytes()).unwrap();
    let bytes = pufkit::export::Tables::new(&profile).unwrap();
    let tables = ct::Tables::parse(bytes.as_bytes()).unwrap();
    let data = pufkit::data::read(&files(name), &Default::default()).unwrap();
    let (workspace, mut opened) = (&mut vec![0; tables.workspace_len()], 0);
    for device in data.enrolment().devices() {
        let reference = Readout::new(device.readouts().iter().next().unwrap());
        let (helper, secret) = pufkit::enroll(&profile, &reference).unwrap();
        let key = |secret: &Secret| Key::derive(secret, b"", None).unwrap();
        let own = data
            .conditions()
            .iter()
            .flat_map(|condition| condition.devices());
        for values in own
            .filter(|own| own.label() == device.label())
            .flat_map(|own| own.readouts().iter())
            .skip(1)
        {
            let readout = Readout::new(values);
            match ct::reproduce(&tables, helper.as_bytes(), &readout, None, workspace, None) {
                Ok(found) => opened += usize::from(key(&found) == key(&secret)),
                Err(_) => assert!(pufkit::reproduce(&profile, &helper, &readout, None).is_err()),
            }
        }
    }
    assert_eq!(opened, keys);
}

#[track_caller]
fn assert_design(design: &Value, nodes: std::ops::Range<u64>, secure_bits: u64) {
    assert!(
        nodes.contains(&design["nodes"].as_u64().unwrap()),
        "{design}"
    );
    assert!(
        design["secure_bits"].as_u64().unwrap() >= secure_bits,
        "{design}"
    );
    assert!(design["failure"].as_f64().unwrap() <= 1e-6);
}

/// Asserts that nothing failed, among this many devices, attempts and impostors.
#[track_caller]
fn assert_flawless(result: &Value, [devices, attempts, impostors]: [u64; 3]) {
    let names = [
        "devices",
        "attempts",
        "impostor_attempts",
        "failures",
        "wrong_keys",
    ];
    let counts = names.map(|name| result[name].as_u64().unwrap());
    assert_eq!(
        counts,
        [devices, attempts, impostors, 0, 0],
        "{}",
        result["incidents"]
    );
}

#[test]
#[ignore = "needs the public measurements"]
fn ring_oscillators_give_1100_bits_and_650_in_pairs() {
    let (folder, chips) = (Folder::new(), "ro-spartan3e");
    assert_design(&on(&folder, chips, "design"), 460..512, 1100);
    assert_design(&on(&folder, chips, "design --pair 1"), 256..257, 650);
}

#[test]
#[ignore = "needs the public measurements"]
fn ring_oscillators_left_out_of_the_design_reproduce_from_every_readout() {
    let (folder, chips) = (Folder::new(), "ro-spartan3e");
    assert_design(
        &on(&folder, chips, "design --devices 1-30 -o ro.json"),
        460..512,
        1000,
    );
    let line = "evaluate --profile ro.json --devices 31-40";
    let averaged = on(&folder, chips, &format!("{line} --enrol-readouts 10"));
    assert_flawless(&averaged, [10, 900, 90]);
    assert_flawless(
        &on(&folder, chips, &format!("{line} --impostors 0")),
        [10, 990, 0],
    );
    assert_integers_keep_up(&folder, chips, "ro.json", 40 * 99);
}

#[test]
#[ignore = "needs the public measurements"]
fn tero_boards_give_1600_bits_and_hold_across_temperature() {
    let (folder, boards) = (Folder::new(), "tero-basys3");
    let design = on(&folder, boards, "design --devices 1-50 -o tero.json");
    assert_design(&design, 1280..1281, 1600);
    assert!(
        design["notes"][0]
            .as_str()
            .unwrap()
            .starts_with("Nodes are reciprocals, unpaired")
    );
    let result = on(
        &folder,
        boards,
        "evaluate --profile tero.json --devices 51-70",
    );
    assert_flawless(&result, [20, 160, 380]);
    assert_integers_keep_up(&folder, boards, "tero.json", 70 * 8);
}

#[test]
#[ignore = "needs the public measurements"]
fn tero_boards_enrolled_at_two_temperatures_give_2000_bits() {
    let (folder, boards) = (Folder::new(), "tero-basys3");
    let line = "design --devices 1-50 --enrol-conditions 22,0 -o tero.json";
    assert_design(&on(&folder, boards, line), 1280..1281, 2000);
    let line = "evaluate --profile tero.json --devices 51-70 --enrol-conditions 22,0";
    assert_flawless(&on(&folder, boards, line), [20, 140, 380]);
}

#[test]
#[ignore = "needs the public measurements"]
fn at_most_340_tero_cells_give_a_key_of_256_bits() {
    // The search sees 352 of the cells, which spares it a design from all 1,280.
    let data = pufkit::data::read(&files("tero-basys3"), &Default::default()).unwrap();
    let data = data.first_values(352).unwrap();
    let seen = &data.device_labels()[..50];
    let [batch, others] = [true, false].map(|own| {
        data.select_devices(|label| seen.contains(&label) == own)
            .unwrap()
    });
    let fit = FitOptions::default()
        .transform(Transform::Reciprocal)
        .pair_stride(0);
    let options = DesignOptions::default().key_bits(256);
    let profile = fit::design(&batch, &fit, &options).unwrap().design.profile;
    assert!((256..=340).contains(&profile.raw_values()), "{profile:?}");
    assert!((256..290).contains(&profile.secure_bits()), "{profile:?}");
    let trial = evaluate(&profile, &others, &EvaluateOptions::default().impostors(0)).unwrap();
    assert_eq!((trial.attempts, trial.failures), (160, 0));
}

#[test]
#[ignore = "needs the public measurements"]
fn the_analysis_agrees_with_figures_computed_elsewhere() {
    let near = |value: &Value, truth: f64, within: f64| {
        assert!(
            (value.as_f64().unwrap() - truth).abs() < within,
            "{value} is not {truth}"
        );
    };
    // From NumPy: with each readout's mean and deviation removed, at -22 °C.
    let tero = on(
        &Folder::new(),
        "tero-basys3",
        "analyze --pair 8 --transform reciprocal",
    );
    near(&tero["conditions"][6]["snr_db"], 15.3, 0.2);
    let chips = on(
        &Folder::new(),
        "ro-spartan3e",
        "analyze --pair 1 --transform none",
    );
    near(&chips["common_share"], 0.12, 0.01);
    near(&chips["uniqueness"]["value"], 0.4632, 0.0005);
    near(&chips["uniformity"]["value"], 0.52, 0.0005);
}

#[test]
#[ignore = "needs the public measurements"]
fn two_boards_are_too_few() {
    let (folder, boards) = (Folder::new(), shared().join("data/tero-two-boards"));
    let boards = ["board_AA.csv", "board_AP.csv"].map(|name| boards.join(name));
    finish(folder.command("design").args(&boards)).fails(3, "too few devices");
    let run = finish(folder.command("design --assume-independent").args(&boards));
    assert_eq!(run.status, 0, "{}", run.stderr);
    assert!(run.stdout.contains("Assumed, not measured"));
}

#[cfg(unix)]
#[test]
#[ignore = "needs the public measurements"]
fn the_guide_runs_on_the_public_oscillators() {
    let guide = include_str!("../../../../docs/guides/oscillators.md");
    // The first block makes simulated chips, for which the real ones stand here.
    let blocks = guide.split("```sh\n").skip(2);
    let script: String = blocks.filter_map(|rest| rest.split("```").next()).collect();
    let folder = Folder::new();
    std::os::unix::fs::symlink(shared().join("data/ro-spartan3e"), folder.path("chips")).unwrap();
    let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_pufkit"))
        .parent()
        .unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut shell = std::process::Command::new("sh");
    shell
        .args(["-ec", &script])
        .env("PATH", path)
        .current_dir(folder.path(""));
    let run = finish(&mut shell);
    assert_eq!(run.status, 0, "{}", run.stderr);

    let used = folder.json("inspect profile.json")["values_used"]
        .as_u64()
        .unwrap();
    assert!((112..=160).contains(&used), "{used}");
    let line = "evaluate --profile profile.json --devices 31-40 --impostors 0";
    assert_flawless(&on(&folder, "ro-spartan3e", line), [10, 990, 0]);
    assert_eq!(folder.read("key.hex").len(), 65);
    assert_eq!(folder.read("key.hex"), folder.read("again.hex"));
    assert_ne!(folder.read("key.hex"), folder.read("disk.hex"));
    assert!(run.stdout.contains("exit status 1"), "{}", run.stdout);
}
