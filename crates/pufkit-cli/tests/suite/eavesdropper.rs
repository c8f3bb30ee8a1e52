//! An evaluation reports an eavesdropper exactly when she can open a real offer. All traces are
//! simulated.

use crate::harness::Folder;
use pufkit::agree::{self, Fading, OfferOptions, Outcome, Policy};

#[test]
#[ignore = "slow"]
fn the_library_reports_an_eavesdropper_who_has_the_other_ends_trace() {
    let traces = Fading::default().simulate(200, 1).unwrap();
    let (offerer, acceptor) = (&traces.offerer, &traces.acceptor);
    let options = OfferOptions::default();
    let offer = agree::offer(offerer, &options).unwrap().offer;
    for (hers, opens, outcome) in [
        (acceptor, true, Outcome::NotOffered),
        (&traces.eavesdropper, false, Outcome::Agreed),
    ] {
        let accepted = agree::accept(hers, &offer, &Policy::default());
        assert_eq!(accepted.is_ok(), opens);
        let result = agree::evaluate(offerer, acceptor, Some(hers), 100, &options).unwrap();
        let windows = result.windows.iter();
        let found: Vec<_> = windows.map(|it| (it.eve_opened, it.outcome)).collect();
        assert_eq!(found, [(opens, outcome); 2]);
    }
}

#[test]
#[ignore = "slow"]
fn the_command_counts_the_windows_that_she_opens() {
    let folder = Folder::new();
    folder.ok("agree simulate --probes 200 -o .");
    let evaluate = "agree evaluate alice.npy bob.npy --window 100 --eve";
    for (hers, opened) in [("bob.npy", 2), ("eve.npy", 0)] {
        let line = format!("{evaluate} {hers}");
        assert_eq!(folder.json(&line)["eve_opened"], opened);
        let text = folder.ok(&line);
        assert_eq!(text.matches("OPENED BY THE EAVESDROPPER").count(), opened);
    }
}
