//! `design` from measurements, `analyze`, `evaluate` and their reports, on simulated devices.

use crate::harness::{Folder, around};

const NODES: usize = 128;

/// Writes a long table of two readouts of each device, given by its label and a seed.
fn write_batch(folder: &Folder, name: &str, devices: &[(String, u64)]) {
    let mut table = String::from("device,readout,node,value\n");
    for (index, (label, seed)) in devices.iter().enumerate() {
        let device = around(&[5e4; NODES], 100.0, *seed);
        for readout in 0..2 {
            let values = around(&device, 2.0, 1000 + 2 * index as u64 + readout);
            for (node, value) in values.iter().enumerate() {
                table += &format!("{label},{readout},{node},{value:.3}\n");
            }
        }
    }
    folder.write(name, table);
}

fn devices(seeds: std::ops::Range<u64>) -> Vec<(String, u64)> {
    seeds.map(|seed| (format!("chip{seed}"), seed)).collect()
}

const QUICK: &str = "--pair none --transform none";

#[test]
#[ignore = "slow"]
fn a_design_holds_on_other_devices_whatever_they_are_called() {
    let folder = Folder::new();
    write_batch(&folder, "batch.csv", &devices(0..20));
    let renamed = Vec::from_iter((0..20).map(|seed| (format!("unit{seed}"), seed)));
    write_batch(&folder, "renamed.csv", &renamed);
    write_batch(&folder, "others.csv", &devices(20..24));
    let code = "--regions 32 --subregions 2";
    let design = folder.json(&format!("design batch.csv {QUICK} {code} -o p.json"));
    assert!(design["secure_bits"].as_u64().unwrap() >= 256);
    let again = folder.json(&format!("design renamed.csv {QUICK} {code}"));
    assert_eq!(design["digest"], again["digest"]);

    let result = folder.json("evaluate --profile p.json others.csv --report trial.html");
    let counts = [
        "devices",
        "attempts",
        "failures",
        "wrong_keys",
        "impostor_attempts",
    ];
    assert_eq!(
        counts.map(|name| result[name].as_u64().unwrap()),
        [4, 4, 0, 0, 12]
    );
    let page = String::from_utf8(folder.read("trial.html")).unwrap();
    assert!(page.contains("All 4 reproductions gave the enrolled key"));

    folder
        .run("evaluate --profile p.json others.csv --report trial.html")
        .fails(2, "exists");
    folder
        .run("evaluate --profile p.json others.csv --report p.json --force")
        .fails(2, "named twice");
    folder
        .run("evaluate --profile p.json others.csv --enrol-readouts 3")
        .fails(2, "give 1 to 2");
    assert_eq!(folder.read("trial.html"), page.as_bytes());
}

#[test]
fn unsafe_batches_are_refused_and_leave_no_profile() {
    let folder = Folder::new();
    write_batch(&folder, "few.csv", &devices(0..3));
    let copies = Vec::from_iter((0..10).map(|copy| (format!("copy{copy}"), 1)));
    write_batch(&folder, "copies.csv", &copies);
    folder
        .run("design few.csv -o p.json")
        .fails(3, "--assume-independent");
    folder
        .run("design copies.csv -o p.json")
        .fails(3, "identical");
    folder
        .run("design copies.csv --margin -1 -o p.json")
        .fails(2, "margin");
    folder
        .run("design copies.csv --pair 128 -o p.json")
        .fails(2, "pair");
    assert_eq!(folder.names(), ["copies.csv", "few.csv"]);

    let analysis = folder.json("analyze copies.csv");
    assert_eq!(analysis["verdict"], "fail");
    assert!(analysis["uniqueness"]["value"].as_f64().unwrap() < 0.03);
}

#[test]
#[ignore = "slow"]
fn an_assumed_figure_is_marked_wherever_it_is_shown() {
    let folder = Folder::new();
    for (count, basis) in [(3, "assumed"), (20, "measured")] {
        write_batch(&folder, "batch.csv", &devices(0..count));
        let choices = format!("batch.csv {QUICK} --assume-independent --force");
        let one = "--profile p.json batch.csv --devices chip1 --force";
        let lines = [
            format!("design {choices} -o p.json"),
            "inspect p.json".into(),
            format!("enroll {one} -o helper.bin --key-out key.hex"),
        ];
        let row = format!("{basis}, smoothing 2^-32");
        for line in lines {
            let fields = folder.json(&line);
            assert_eq!(fields["entropy_basis"], basis, "{line}");
            assert_eq!(fields["smoothing"], 0.5_f64.powi(32), "{line}");
            assert!(folder.ok(&line).contains(&row), "{line}");
        }
        let analysis = folder.json(&format!("analyze {choices} --report a.html"));
        assert_eq!(analysis["expected"]["entropy_basis"], basis);
        folder.ok(&format!("evaluate {one} --report e.html"));
        for page in ["a.html", "e.html"] {
            assert!(String::from_utf8(folder.read(page)).unwrap().contains(&row));
        }
    }
    let ideal = folder.json("design --snr 20 --nodes 64");
    assert_eq!(ideal["entropy_basis"], "assumed");
    assert_eq!(ideal["smoothing"], 0.0);
    let shaped = folder.json("design --preset paper-8-shaped --nodes 128 --bits 192");
    assert_eq!(shaped["smoothing"], 0.5_f64.powi(128));
}

#[test]
#[ignore = "slow"]
fn a_report_has_the_candidates_as_a_table_in_place_of_their_note() {
    let folder = Folder::new();
    write_batch(&folder, "batch.csv", &devices(0..20));
    let line = "analyze batch.csv --pair none";
    let (report, analysis) = (folder.ok(line), folder.json(line));
    let note = |index: usize| analysis["notes"][index].as_str().unwrap();
    let row = report
        .lines()
        .find(|line| line.ends_with(" chosen"))
        .unwrap();
    let bits = row.split_whitespace().nth_back(2).unwrap();
    assert!(
        row.contains(analysis["conditioning"].as_str().unwrap()),
        "{report}"
    );
    assert_eq!(bits, analysis["expected"]["secure_bits"].to_string());
    assert!(
        !report.contains(&note(0)[..20]) && report.contains(&note(1)[..20]),
        "{report}"
    );
}

#[test]
#[ignore = "slow"]
fn a_report_leads_with_the_verdict_and_keeps_labels_as_text() {
    let folder = Folder::new();
    let mut batch = devices(0..20);
    batch[3].0 = "<script>alert(1)</script>&".into();
    write_batch(&folder, "batch.csv", &batch);
    let text = folder.ok(&format!("analyze batch.csv {QUICK} --report page.html"));
    let verdict = text.lines().last().unwrap();
    assert!(
        verdict.starts_with("Caution. Expect ") && verdict.contains("secure bits"),
        "{text}"
    );

    let page = String::from_utf8(folder.read("page.html")).unwrap();
    let summary = verdict.trim_start_matches("Caution. ");
    assert!(page.find(summary).unwrap() < page.find("<section>").unwrap());
    assert_eq!(page.matches("<svg").count(), 8);
    assert!(page.contains("&lt;script&gt;alert(1)&lt;/script&gt;&amp;"));
    for outside in ["<script", " src=", " href=", "url(", "@import"] {
        assert!(!page.contains(outside), "{outside}");
    }
    let table = String::from_utf8(folder.read("batch.csv")).unwrap();
    let mut values = table
        .lines()
        .skip(1)
        .filter_map(|line| line.rsplit(',').next());
    assert!(!values.any(|value| page.contains(value)));
}
