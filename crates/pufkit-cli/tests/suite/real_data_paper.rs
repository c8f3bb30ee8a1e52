//! The paper's errors per device, on public measurements.

use crate::harness::{Folder, finish, shared};

#[test]
#[ignore = "needs the public measurements"]
fn measured_ring_oscillators_give_a_bar_each_and_no_error_with_subregions() {
    let folder = Folder::new();
    let mut command = folder.command("paper -o out --only device-errors-paper-8-uniform --pair 1");
    let run = finish(command.arg(shared().join("data/ro-spartan3e")));
    assert!(
        run.status == 0 && run.stdout.contains("are measured"),
        "{}",
        run.stderr
    );
    let csv = String::from_utf8(folder.read("out/device-errors-paper-8-uniform.csv")).unwrap();
    let bars: Vec<_> = csv
        .lines()
        .filter(|line| line.contains("R = 1.50, S = 4"))
        .collect();
    assert_eq!(bars.len(), 40);
    assert!(bars.iter().all(|bar| bar.ends_with(",0.0,,,,")));
}
