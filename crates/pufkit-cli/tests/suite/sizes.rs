//! `design --key-bits`: the smallest design for a key.

use std::io::Write;
use std::process::Stdio;

use pufkit::{Key, Profile, Readout, Secret};
use pufkit_core::ct;
use serde_json::Value;

use crate::harness::{Folder, around};
use crate::sram::dump;

const VALUES: usize = 200;
const PLAIN: &str = "--pair none --transform none --margin 0";

fn number(fields: &Value, name: &str) -> usize {
    fields[name].as_u64().unwrap() as usize
}

/// A readout of a simulated chip, at 28 dB.
fn readout(chip: u64, repeat: u64) -> Vec<f64> {
    let own = around(&[5e4; VALUES], 100.0, chip);
    around(&own, 4.0, 1000 + 10 * chip + repeat)
}

/// A table of 60 chips with their first `values`.
fn batch(values: usize) -> String {
    let mut table = String::from("device,readout,node,value\n");
    for (chip, repeat) in (0..60).flat_map(|chip| [(chip, 0), (chip, 1)]) {
        for (node, value) in readout(chip, repeat)[..values].iter().enumerate() {
            table += &format!("chip{chip},{repeat},{node},{value:.3}\n");
        }
    }
    table
}

#[test]
#[ignore = "slow"]
fn a_key_takes_the_fewest_values_and_opens_from_them_or_from_whole_readouts() {
    let folder = Folder::new();
    folder.write("batch.csv", batch(VALUES));
    let found = folder.json(&format!(
        "design batch.csv {PLAIN} --key-bits 160 -o p.json"
    ));
    let used = number(&found, "values_used");
    assert!((64..128).contains(&used), "{found}");
    assert!(
        (160..180).contains(&number(&found, "secure_bits")),
        "{found}"
    );
    assert_eq!(number(&found, "whole_values"), VALUES);

    // The controls are plain designs from files that hold no more, and one size less.
    let plain = |values| {
        folder.write("part.csv", batch(values));
        folder.json(&format!("design part.csv {PLAIN}"))
    };
    assert!(number(&plain(used - 4), "secure_bits") < 160);
    assert!(number(&plain(used), "helper_bits") >= number(&found, "helper_bits"));

    let profile = Profile::load(folder.path("p.json")).unwrap();
    assert_eq!(Profile::from_bytes(profile.as_bytes()).unwrap(), profile);
    let stated = format!("\"whole_values\": {VALUES}");
    let altered = (profile.to_json()).replace(&stated, &format!("\"whole_values\": {used}"));
    let error = Profile::from_bytes(altered.as_bytes()).unwrap_err();
    assert!(error.to_string().contains("must exceed"), "{error}");

    // Three whole readouts enrol a new chip on the host, and a device opens that under either tables.
    let three = [0, 1, 2].map(|at| readout(70, at)).concat();
    let later = readout(70, 3);
    let three = Readout::repeated(&three, 3);
    let (helper, secret) = pufkit::enroll(&profile, &three).unwrap();
    let stored = helper.as_bytes();
    let key = |secret: &Secret| Key::derive(secret, b"", None).unwrap();
    let export = "export --profile p.json --integer --force";
    for (option, count, other) in [("", used, VALUES), ("--whole-readouts", VALUES, used)] {
        folder.ok(&format!("{export} {option} -o tables.h"));
        let header = String::from_utf8(folder.read("tables.h")).unwrap();
        assert!(
            header.contains(&format!("RAW_VALUES {count}\n")),
            "{header}"
        );
        folder.ok(&format!("{export} {option} -o tables.bin"));
        let bytes = folder.read("tables.bin");
        let tables = ct::Tables::parse(&bytes).unwrap();
        let work = &mut vec![0; tables.workspace_len()];
        let mut open = |count: usize| {
            let two = [&later[..count], &readout(70, 4)[..count]].concat();
            ct::reproduce(
                &tables,
                stored,
                &Readout::repeated(&two, 2),
                None,
                work,
                None,
            )
        };
        assert_eq!(key(&open(count).unwrap()), key(&secret));
        assert!(open(other).is_err());
    }

    folder.write("helper.bin", stored);
    let line = |file: &str| format!("reproduce --profile p.json --helper helper.bin {file}");
    for (name, count) in [("whole.txt", VALUES), ("used.txt", used)] {
        folder.write_values(name, &later[..count]);
        let printed = folder.ok(&line(&format!("{name} --key-out -")));
        assert_eq!(printed.trim(), hex::encode(key(&secret).as_bytes()));
    }
    folder.write_values("odd.txt", &later[..used + 1]);
    folder.run(&line("odd.txt")).fails(2, &used.to_string());
    let mut piped = folder.command(&line("-"));
    piped.stdin(Stdio::piped()).stdout(Stdio::null());
    let mut piped = piped.stderr(Stdio::null()).spawn().unwrap();
    let text = folder.read("used.txt");
    piped.stdin.take().unwrap().write_all(&text).unwrap();
    assert!(piped.wait().unwrap().success());

    let trial = folder.json("evaluate --profile p.json batch.csv --devices 1-5 --impostors 0");
    assert_eq!(
        (number(&trial, "attempts"), number(&trial, "failures")),
        (5, 0)
    );
}

#[test]
#[ignore = "slow"]
fn a_request_that_gives_no_key_says_what_would() {
    let folder = Folder::new();
    folder.write("batch.csv", batch(64));
    let line = format!("design batch.csv {PLAIN}");
    let run = folder.run(&format!("{line} --key-bits 256"));
    run.fails(3, "all 64 raw values give only");
    run.fails(3, "--key-bits 256 would take about 1");
    let run = folder.run(&format!("{line} --bits 128"));
    assert_eq!(run.status, 0);
    assert!(run.stderr.contains("give --key-bits 128"), "{}", run.stderr);
}

#[test]
#[ignore = "slow"]
fn memory_is_enrolled_on_three_boots_and_so_takes_fewer_bytes() {
    let folder = Folder::new();
    for (chip, boot) in (1..=8).flat_map(|chip| (1..=6).map(move |boot| (chip, boot))) {
        std::fs::create_dir_all(folder.path(&format!("dumps/chip{chip}"))).unwrap();
        folder.write(
            &format!("dumps/chip{chip}/boot{boot}.bin"),
            dump(chip, boot),
        );
    }
    let design = |option| folder.json(&format!("design --sram dumps --margin 0 {option} 128"));
    let (key, message) = (design("--key-bits"), design("--bits"));
    assert_eq!(
        [&key, &message].map(|own| number(own, "enrol_readouts")),
        [3, 1]
    );
    assert!((128..150).contains(&number(&key, "secure_bits")), "{key}");
    assert!(number(&key, "values_used") < number(&message, "values_used"));
}

#[test]
#[ignore = "slow"]
fn ideal_sources_have_no_charge_so_a_key_is_a_message() {
    let folder = Folder::new();
    for source in ["--snr 26 --regions 32 --subregions 2", "--bit-error 0.03"] {
        let digest =
            |option| folder.json(&format!("design {source} {option} 128"))["digest"].take();
        assert_eq!(digest("--key-bits"), digest("--bits"));
    }
}

#[test]
fn key_bits_go_only_with_a_size_that_is_open() {
    let folder = Folder::new();
    folder.write("batch.csv", batch(16));
    for (options, cause) in [
        ("--snr 20 --nodes 256", "the nodes are given"),
        ("--nodes 256", "the nodes are given"),
        ("--bit-error 0.1 --nodes 256", "the nodes are given"),
        ("--preset paper-8-uniform", "its own nodes"),
        ("--snr 20 --bits 128", "--key-bits for a key or --bits for"),
        ("batch.csv --bits 128", "--key-bits for a key or --bits for"),
        ("batch.csv --tight", "either it or --key-bits"),
    ] {
        let run = folder.run(&format!("design --key-bits 128 {options}"));
        run.fails(2, cause);
    }
    folder.run("design batch.csv --key-bits 64").fails(2, "128");
}
