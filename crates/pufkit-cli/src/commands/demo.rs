//! `pufkit demo`.

use pufkit::{DesignOptions, ErrorKind, Key, Readout, Snr};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::json;

use crate::failure::Failure;
use crate::output::{self, Output};
use crate::summary;

const NODES: usize = 1024;
const SNR_DB: f64 = 15.0;
const READOUTS: usize = 20;

/// Take a simulated chip from design to key; needs no files and writes none
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pufkit demo")]
pub struct Args {}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let snr = Snr::from_db(SNR_DB)?;
        let profile = pufkit::design(snr, NODES, &DesignOptions::default())?.profile;

        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut around = |centre: &[f64], sigma: f64| -> Vec<f64> {
            centre
                .iter()
                .map(|x| x + sigma * rng.sample::<f64, _>(StandardNormal))
                .collect()
        };
        let (chip, other_chip) = (around(&[0.0; NODES], 1.0), around(&[0.0; NODES], 1.0));
        let (helper, secret) = pufkit::enroll(&profile, &Readout::new(&chip))?;
        let key = Key::derive(&secret, b"", None)?;

        let (mut same, mut measured_db) = (0, 0.0);
        for _ in 0..READOUTS {
            let noisy = around(&chip, snr.sigma());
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
        let per_node = secure as f64 / NODES as f64;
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
                format!(
                    "the same key from {same} of {READOUTS} noisy readouts, which measured {measured_db:.1} dB"
                ),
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
            "A simulated chip with {NODES} nodes, read at an SNR of {SNR_DB} dB.\n\n{steps}\n\
             For your own chips, start with `pufkit design --help`."
        );
        output.result(&fields, text)
    }
}
