//! Attempts to get a key from a simulated device by foul means. The tests run a few of each, and
//! the `forgery` benchmark runs many.

mod forger;
mod victim;

use pufkit::{DesignOptions, HelperScheme, Profile, Snr};
use pufkit_core::Error;
use pufkit_core::host::{Description, Threshold};
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use rayon::prelude::*;

pub use forger::{Forger, Strategy};
pub use victim::Guards;
use victim::Victim;

/// What is asked of a design. A 0 leaves the choice to it.
#[derive(Clone, Copy, Debug)]
pub struct Ask {
    pub snr_db: f64,
    pub nodes: usize,
    pub bits: usize,
    pub subregions: usize,
}

impl Ask {
    pub const fn new(snr_db: f64, nodes: usize, bits: usize, subregions: usize) -> Self {
        Self {
            snr_db,
            nodes,
            bits,
            subregions,
        }
    }

    pub fn design(self, scheme: HelperScheme) -> Profile {
        let given = |number: usize| Some(number).filter(|&number| number > 0);
        let mut options = DesignOptions::default();
        (options.bits, options.subregions) = (given(self.bits), given(self.subregions));
        options.helper_scheme = Some(scheme);
        let snr = Snr::from_db(self.snr_db).unwrap();
        pufkit::design(snr, self.nodes, &options).unwrap().profile
    }
}

/// `profile` with the threshold that version 0.1.0 stored, which any decodable word reaches.
pub fn with_low_threshold(profile: &Profile) -> Profile {
    let (mut description, _) = Description::<Vec<f32>>::parse(profile.as_bytes()).unwrap();
    description.fit_bits = Threshold::decodable(description.message_bits).0;
    Profile::from_bytes(&description.to_bytes()).unwrap()
}

/// The number of `devices` for which `trial` holds. It gets each with its genuine helper data.
fn count(
    profile: &Profile,
    (devices, noise): (u64, f32),
    trial: impl Fn(&Victim<'_>, &[u8], &mut Generator) -> bool + Sync,
) -> usize {
    let core = profile.core();
    let holds = |&seed: &u64| {
        let rng = &mut Generator::seed_from_u64(seed);
        let victim = Victim::new(&core, noise, rng);
        trial(&victim, &victim.seal(&victim.cells, rng), rng)
    };
    (0..devices).into_par_iter().filter(holds).count()
}

/// The `devices` on which any of the `strategies` plants a key, if their readouts have `noise`
/// times the profile's deviation.
pub fn planted(
    profile: &Profile,
    strategies: &[Strategy],
    (devices, noise): (u64, f32),
    guards: Guards,
) -> usize {
    let forger = Forger::new(profile);
    count(profile, (devices, noise), |victim, genuine, rng| {
        let knowledge = forger.knowledge(victim, genuine);
        strategies.iter().any(|&strategy| {
            let cells = forger.cells(strategy, &knowledge, rng);
            victim.boot(&victim.seal(&cells, rng), guards).is_ok()
        })
    })
}

/// The `devices` that their genuine helper data gives no key under `guards`, with `db` more noise
/// than the profile's.
pub fn failures(profile: &Profile, devices: u64, db: f32, guards: Guards) -> usize {
    let noise = 10f32.powf(db / 20.0);
    count(profile, (devices, noise), |victim, genuine, _| {
        victim.boot(genuine, guards).is_err()
    })
}

/// What attacks without a valid tag came to.
#[derive(Debug, PartialEq)]
pub struct Tally {
    pub keys: usize,
    /// Trials that passed every check before decoding, and then gave no key.
    pub decoded_in_vain: usize,
}

/// Tries each device's helper data on another device, or `altered` on its own.
pub fn untagged(profile: &Profile, devices: u64, altered: bool) -> Tally {
    let keys = std::sync::atomic::AtomicUsize::new(0);
    let decoded_in_vain = count(profile, (devices, 1.0), |victim, genuine, rng| {
        let result = match altered {
            true => victim.boot(&alter(genuine, rng), Guards::All),
            false => Victim::new(victim.profile, 1.0, rng).boot(genuine, Guards::All),
        };
        keys.fetch_add(result.is_ok().into(), std::sync::atomic::Ordering::Relaxed);
        result == Err(Error::NoKey)
    });
    Tally {
        keys: keys.into_inner(),
        decoded_in_vain,
    }
}

/// Flips bits or replaces bytes, and nine times in ten mends the checksum.
fn alter(genuine: &[u8], rng: &mut Generator) -> Vec<u8> {
    let (mut helper, body) = (genuine.to_vec(), genuine.len() - 4);
    // From the salt on: a change before it is refused without decoding.
    let start = rng.random_range(14..body);
    match rng.random_range(0..4) {
        0 | 1 => helper[start] ^= 1 << rng.random_range(0..8),
        2 => (0..8).for_each(|_| helper[rng.random_range(14..body)] ^= 1 << rng.random_range(0..8)),
        _ => rng.fill_bytes(&mut helper[start..body.min(start + 16)]),
    }
    if rng.random_ratio(9, 10) {
        let digest = pufkit_core::helper_digest(&helper[..body]);
        helper[body..].copy_from_slice(&digest[..4]);
    }
    if helper == genuine {
        alter(genuine, rng)
    } else {
        helper
    }
}
