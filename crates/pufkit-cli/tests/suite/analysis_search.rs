//! What `analyze` says of its search among transforms and pairings, on simulated devices.

use crate::harness::{Folder, around};

const NODES: usize = 128;

/// A folder with two readouts of each of the `devices` in `batch.csv`, under this much noise.
fn batch(devices: impl Iterator<Item = Vec<f64>>, sigma: f64) -> Folder {
    let mut table = String::from("device,readout,node,value\n");
    for (index, device) in (0..).zip(devices) {
        for readout in 0..2 {
            let values = around(&device, sigma, 100 + 2 * index + readout);
            for (node, value) in values.iter().enumerate() {
                table += &format!("chip{index},{readout},{node},{value:.3}\n");
            }
        }
    }
    let folder = Folder::new();
    folder.write("batch.csv", table);
    folder
}

#[test]
#[ignore = "slow"]
fn a_report_lists_the_candidates_of_the_search_in_a_table() {
    let folder = batch((0..60).map(|seed| around(&[5e4; NODES], 100.0, seed)), 2.0);
    folder.ok("analyze batch.csv --transform none --report page.html");
    let page = String::from_utf8(folder.read("page.html")).unwrap();
    let row = |name: &str| {
        let start = format!("<tr><td>raw values, {name}</td><td>");
        let line = page.lines().find_map(|line| line.strip_prefix(&start));
        let (bits, rest) = line.expect(name).split_once('<').unwrap();
        (
            bits.trim_start_matches("about ").parse::<f64>().unwrap(),
            rest.contains("chosen"),
        )
    };
    // Pairs of independent values are half as many nodes at the same SNR, and have about the same charge.
    let (single, paired) = (row("unpaired"), row("paired at stride 1"));
    assert!(single.1 && !paired.1);
    assert!(
        (100.0..200.0).contains(&(single.0 - 2.0 * paired.0)),
        "{single:?}, {paired:?}"
    );
}

#[test]
fn the_verdict_on_a_refused_batch_is_about_the_nodes_that_are_shown() {
    // A smooth gradient under heavy noise, which no pairing makes a key of.
    let gradient = |seed| {
        let mut sum = 0.0;
        let steps = around(&[0.0; NODES], 1.0, seed).into_iter();
        Vec::from_iter(steps.map(|step| {
            sum = 0.97 * sum + step;
            100.0 + sum
        }))
    };
    let folder = batch((0..8).map(gradient), 1.2);
    let searched = folder.json("analyze batch.csv");
    let shown = folder.json("analyze batch.csv --pair none --transform none");
    for field in ["conditioning", "nodes", "summary"] {
        assert_eq!(searched[field], shown[field]);
    }
    // The control: the search itself ends on other nodes.
    let note = searched["notes"][0].as_str().unwrap();
    let (_, cause) = note.split_once("with this: ").unwrap();
    folder.run("design batch.csv").fails(3, cause);
    assert!(!shown["summary"].as_str().unwrap().contains(cause));
}
