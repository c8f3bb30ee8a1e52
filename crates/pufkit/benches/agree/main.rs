//! Secure bits a coefficient on the simulated fading channel, beside its secret-key capacity.
//!
//! `cargo bench -p pufkit --bench agree [-- WINDOWS]`, or see [`calibration`].

mod calibration;

use pufkit::agree::{self, Error, Fading, OfferOptions, Outcome};

const PROBES: usize = 512;

fn main() -> Result<(), Error> {
    let mut words = std::env::args().skip(1).filter(|word| word != "--bench");
    let first = words.next().unwrap_or_default();
    if first == "calibration" {
        calibration::run(words);
        return Ok(());
    }
    let windows = first.parse().unwrap_or(4);
    println!(
        "Simulated: {:?}, {windows} windows of {PROBES} probes a row",
        Fading::default()
    );
    println!("| SNR | eavesdropper | capacity | message bits | secure bits | share | agreed |");
    println!("|---|---|---|---|---|---|---|");
    for eve_correlation in [0.0, 0.5] {
        for snr_db in [5.0, 10.0, 15.0, 20.0, 25.0] {
            let (mut channel, mut options) = (Fading::default(), OfferOptions::default());
            (channel.snr_db, channel.eve_correlation, options.snr_db) =
                (snr_db, eve_correlation, Some(snr_db));
            let traces = channel.simulate(windows * PROBES, 1)?;
            let eve = (eve_correlation > 0.0).then_some(&traces.eavesdropper);
            let result = agree::evaluate(&traces.offerer, &traces.acceptor, eve, PROBES, &options)?;
            assert_eq!(result.count(Outcome::WrongKey), 0);
            assert!(result.windows.iter().all(|window| !window.eve_opened));

            let message_bits: usize = result
                .windows
                .iter()
                .filter_map(|window| Some(window.secure_bits + window.charges?.total()))
                .sum();
            let message = message_bits as f64 / (windows * PROBES * channel.subcarriers) as f64;
            let (capacity, secure) = (
                channel.capacity()?,
                result.secure_bits_per_probe / channel.subcarriers as f64,
            );
            println!(
                "| {snr_db} dB | {} | {capacity:.3} | {message:.3} | {secure:.3} | {:.0} % | {} of {windows} |",
                eve.map_or("none".into(), |_| eve_correlation.to_string()),
                100.0 * secure / capacity,
                result.count(Outcome::Agreed),
            );
        }
    }
    Ok(())
}
