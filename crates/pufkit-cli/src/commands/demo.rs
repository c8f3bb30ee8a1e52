//! `pufkit demo`.

use pufkit::data::{Condition, Dataset};
use pufkit::{DesignOptions, ErrorKind, Key, Profile, Readout, Snr, fit};
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::json;

use crate::failure::Failure;
use crate::output::{self, Output};
use crate::summary;

const NODES: usize = 1024;
const SNR_DB: f64 = 15.0;
const READOUTS: usize = 20;
const SRAM_BYTES: usize = 1024;
const SRAM_CHIPS: usize = 12;

/// Take a simulated chip from design to key; needs no files and writes none
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  pufkit demo\n  pufkit demo --sram")]
pub struct Args {
    /// Use the start-up values of simulated SRAM
    #[arg(long)]
    sram: bool,
}

/// A profile, and the readouts of simulated chips to try it on.
struct Setting {
    title: String,
    profile: Profile,
    reference: Vec<f64>,
    later: Vec<Vec<f64>>,
    other_chip: Vec<f64>,
}

fn around(rng: &mut impl Rng, centre: &[f64], sigma: f64) -> Vec<f64> {
    let noisy = |x: &f64| x + sigma * rng.sample::<f64, _>(StandardNormal);
    centre.iter().map(noisy).collect()
}

fn analog(rng: &mut impl Rng) -> Result<Setting, Failure> {
    let snr = Snr::from_db(SNR_DB)?;
    let [chip, other_chip] = [(); 2].map(|()| around(rng, &[0.0; NODES], 1.0));
    Ok(Setting {
        title: format!("A simulated chip with {NODES} nodes, read at an SNR of {SNR_DB} dB."),
        profile: pufkit::design(snr, NODES, &DesignOptions::default())?.profile,
        later: Vec::from_iter((0..READOUTS).map(|_| around(rng, &chip, snr.sigma()))),
        reference: chip,
        other_chip,
    })
}

/// A cell starts as 1 if its mismatch and its noise are above 0 together. Words lean to 1 and 0 in turn.
fn sram(rng: &mut impl Rng) -> Result<Setting, Failure> {
    let leans = Vec::from_iter((0..8 * SRAM_BYTES).map(|cell| [0.4, -0.4][cell / 32 % 2]));
    let mut chip = |boots: usize| {
        let mismatch = around(rng, &leans, 1.0);
        let start = |value: f64| f64::from(value > 0.0);
        let boot = |_| {
            around(rng, &mismatch, 0.13)
                .into_iter()
                .map(start)
                .collect()
        };
        Vec::<Vec<f64>>::from_iter((0..boots).map(boot))
    };
    let dumps = Vec::from_iter((0..SRAM_CHIPS).flat_map(|_| chip(4).concat()));
    let batch = Condition::from_array("simulated", dumps, [SRAM_CHIPS, 4, 8 * SRAM_BYTES]);
    let data = batch
        .and_then(|batch| Dataset::new(vec![batch]))
        .map_err(pufkit::Error::from)?;
    let (mut later, mut other) = (chip(READOUTS + 1), chip(1));
    Ok(Setting {
        title: format!(
            "A simulated chip with {SRAM_BYTES} bytes of biased SRAM, and a design from the dumps of {SRAM_CHIPS} others."
        ),
        profile: fit::design(&data, &Default::default(), &Default::default())?
            .design
            .profile,
        reference: later.remove(0),
        later,
        other_chip: other.remove(0),
    })
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let Setting {
            title,
            profile,
            reference,
            later,
            other_chip,
        } = if self.sram { sram(rng)? } else { analog(rng)? };
        let (helper, secret) = pufkit::enroll(&profile, &Readout::new(&reference))?;
        let key = Key::derive(&secret, b"", None)?;

        let (mut same, mut measured_db) = (0, 0.0);
        for noisy in later {
            let found = pufkit::reproduce(&profile, &helper, &Readout::new(&noisy), None)?;
            same += usize::from(Key::derive(&found.secret, b"", None)? == key);
            measured_db += f64::from(found.health.snr_db) / READOUTS as f64;
        }
        let rejected = match pufkit::reproduce(&profile, &helper, &Readout::new(&other_chip), None)
        {
            Err(error) if error.kind() != ErrorKind::NoKey => return Err(error.into()),
            result => result.is_err(),
        };

        let (secure, key_bits) = (profile.secure_bits(), 8 * key.as_bytes().len());
        let per_node = secure as f64 / profile.nodes() as f64;
        let measured = match self.sram {
            true => format!(
                "had {:.1} % bit errors",
                100.0 * Snr::from_db(measured_db)?.bit_error()
            ),
            false => format!("measured {measured_db:.1} dB"),
        };
        let mut fields = summary::fields(&profile);
        fields["kind"] = json!("demo");
        fields["simulated"] = json!(true);
        fields["bits_per_node"] = json!(per_node);
        fields["readouts"] = json!(READOUTS);
        fields["reproduced"] = json!(same);
        fields["other_chip_rejected"] = json!(rejected);
        let steps = output::table(&[
            (
                "design",
                format!(
                    "{secure} secure bits, {per_node:.2} bits per node; failure bound {:.1e}",
                    profile.failure()
                ),
            ),
            (
                "enroll",
                format!(
                    "a {key_bits}-bit key, and {} bytes of public helper data",
                    profile.helper_len()
                ),
            ),
            (
                "reproduce",
                format!("the same key from {same} of {READOUTS} noisy readouts, which {measured}"),
            ),
            (
                "another chip",
                if rejected {
                    "rejected: no key"
                } else {
                    "ACCEPTED"
                }
                .into(),
            ),
        ]);
        let text = format!(
            "{title}\n\n{steps}\n\
             For your own chips, start with `pufkit design --help`."
        );
        output.result(&fields, text)
    }
}
