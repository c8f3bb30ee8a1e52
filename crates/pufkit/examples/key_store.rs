//! Enrols a simulated chip, pins its helper data, and keeps a secret that only this chip can read.

use pufkit::{DesignOptions, ErrorKind, Key, Readout, Snr};
use rand::{RngExt, SeedableRng};

const NODES: usize = 128;

fn main() -> Result<(), pufkit::Error> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
    let chip: [f64; NODES] = std::array::from_fn(|_| normal());
    let other_chip: [f64; NODES] = std::array::from_fn(|_| normal());
    let later = chip.map(|value| value + 0.05 * normal());

    // Once for the product. For real chips, `pufkit::fit::design` starts from their measurements.
    let profile = pufkit::design(Snr::from_db(20.0)?, NODES, &DesignOptions::default())?.profile;
    println!("The profile gives {} secure bits.", profile.secure_bits());

    // Once for the device. Store the pin where an attacker cannot write, and the rest anywhere.
    let (helper, secret) = pufkit::enroll(&profile, &Readout::new(&chip))?;
    let pin = helper.digest();
    let wrapped = pufkit::wrap(&secret, b"login", b"a password")?;
    let enrolled_key = Key::derive(&secret, b"disk", None)?;

    // At every boot.
    let found = pufkit::reproduce(&profile, &helper, &Readout::new(&later), Some(&pin))?;
    assert_eq!(Key::derive(&found.secret, b"disk", None)?, enrolled_key);
    let password = pufkit::unwrap(&found.secret, b"login", &wrapped)?;
    assert_eq!(*password, b"a password");
    let margin_db = found.health.margin_db;
    println!("A noisy readout gives the same key, with {margin_db:.1} dB to spare.");

    let refusal = pufkit::reproduce(&profile, &helper, &Readout::new(&other_chip), Some(&pin))
        .expect_err("another chip must get no key");
    assert_eq!(refusal.kind(), ErrorKind::NoKey);
    println!("Another chip is told: {refusal}");
    Ok(())
}
