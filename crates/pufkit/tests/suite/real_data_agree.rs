//! Key agreement on the 868 MHz RSSI traces of Surendra Sharma, with default options.

use std::path::PathBuf;

use pufkit::agree::{self, Error, Evaluation, OfferOptions, Outcome};
use pufkit::data::{ReadOptions, Trace, read_trace};

const WINDOW: usize = 4000;

fn trace(scenario: &str, end: &str) -> Trace {
    let shared = PathBuf::from(
        std::env::var_os("PUFKIT_SHARED").expect("PUFKIT_SHARED names the folder with data/"),
    );
    read_trace(
        shared.join(format!("data/rssi-868mhz/{scenario}_{end}.txt")),
        &ReadOptions::default(),
    )
    .unwrap()
}

fn evaluate(scenario: &str, eve: Option<&Trace>) -> Evaluation {
    let (alice, bob) = (trace(scenario, "alice"), trace(scenario, "bob"));
    let result = agree::evaluate(&alice, &bob, eve, WINDOW, &OfferOptions::default()).unwrap();
    assert_eq!(result.count(Outcome::WrongKey), 0);
    result
}

#[test]
#[ignore = "needs the public measurements"]
fn moving_radios_get_the_same_256_bit_key() {
    let windows = evaluate("moving", None).windows;
    let full = windows
        .iter()
        .filter(|window| window.outcome == Outcome::Agreed && window.key_bits == 256)
        .count();
    assert!(
        windows.len() == 75 && 10 * full >= 9 * windows.len(),
        "{full} of {}",
        windows.len()
    );
}

#[test]
#[ignore = "needs the public measurements"]
fn the_eavesdropper_opens_no_offer() {
    let result = evaluate("overheard", Some(&trace("overheard", "eve")));
    assert!(result.agreement_rate >= 0.9, "{}", result.agreement_rate);
    assert!(result.windows.iter().all(|window| !window.eve_opened));
}

#[test]
#[ignore = "needs the public measurements"]
fn still_radios_are_refused() {
    let (alice, bob) = (trace("static", "alice"), trace("static", "bob"));
    for (offerer, acceptor) in [(&alice, &bob), (&bob, &alice)] {
        let options = OfferOptions::default();
        let result = agree::evaluate(offerer, acceptor, None, WINDOW, &options).unwrap();
        // One end or the other must refuse each window, and name the cause.
        let flat = Some(Error::Flat.to_string());
        assert!(result.windows.iter().all(|window| window.reason == flat));
    }
}
