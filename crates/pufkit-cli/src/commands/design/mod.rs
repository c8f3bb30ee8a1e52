//! `pufkit design`.

pub(super) mod measured;
mod preset;

use std::path::PathBuf;

use pufkit::{Design, DesignOptions, HelperScheme, Profile, Snr};
use pufkit_core::host::MIN_SECURE_BITS;
use serde_json::json;

use crate::failure::Failure;
use crate::output::{self, Output};
use crate::summary;

const EXAMPLES: &str = "\
Examples:
  pufkit design chips/*.csv --key-bits 256 -o profile.json   a key from the fewest raw values
  pufkit design --sram dumps --key-bits 256 -o profile.json  a key from the fewest bytes of SRAM
  pufkit design chips/*.csv -o profile.json                  the most secure bits
  pufkit design --snr 15 --nodes 1024 -o profile.json        for ideal Gaussian nodes
  pufkit design --preset paper-8-shaped -o profile.json      a scheme of the paper

--help lists all options, among them those for codes, the paper's schemes and unusual files.";

/// Design a profile: from measurements, from an SNR and a node count, or as in the paper
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Measurements of a batch of devices; the first condition is the one they are enrolled under
    #[arg(value_name = "DATA")]
    data: Vec<PathBuf>,
    /// Write the profile to this file; without it the figures are only printed
    #[arg(short, long, value_name = "PROFILE")]
    output: Option<PathBuf>,
    /// Replace an existing profile. Helper data made with it no longer opens
    #[arg(long)]
    force: bool,
    /// Without measurements: the signal-to-noise ratio of an ideal PUF, whose values have mean 0 and variance 1
    #[arg(
        long,
        value_name = "DB",
        allow_negative_numbers = true,
        conflicts_with = "data"
    )]
    snr: Option<f64>,
    /// The share of ideal one-bit cells that flip, such as 0.15; give --nodes or --bits with it
    #[arg(long, value_name = "P", conflicts_with_all = ["data", "snr", "preset"], hide_short_help = true)]
    bit_error: Option<f64>,
    /// The number of nodes, from 16 to 65536
    #[arg(long, value_name = "N", conflicts_with = "data")]
    nodes: Option<usize>,
    /// The probability with which a reproduction may fail [default: 1e-6]
    #[arg(long, value_name = "P")]
    failure: Option<f64>,
    /// Find the fewest raw values or bytes that give this many secure bits, 128 or more
    #[arg(long, value_name = "K")]
    key_bits: Option<usize>,
    /// The length of the message; for memory dumps, the secure bits [default: the most that meet --failure]
    #[arg(long, value_name = "K", hide_short_help = true)]
    bits: Option<usize>,
    /// The number of regions, a power of two from 2 to 256
    #[arg(long, value_name = "M", hide_short_help = true)]
    regions: Option<usize>,
    /// The number of subregions in a region
    #[arg(long, value_name = "S", hide_short_help = true)]
    subregions: Option<usize>,
    /// The longest list that the decoder tries, up to 1024, or 128 for a device; 1 is SC [default: 8; 32 for dumps, 1 for a preset]
    #[arg(long, value_name = "L", hide_short_help = true)]
    list: Option<usize>,
    /// conversion, permutation, syndrome or weighted [default: syndrome; weighted for dumps, conversion for a preset]
    #[arg(long, value_name = "SCHEME", hide_short_help = true)]
    helper_scheme: Option<HelperScheme>,
    /// Spend the gain of list decoding, by simulation; the failure rate is then an estimate
    #[arg(long, hide_short_help = true)]
    tight: bool,
    /// Make a profile that the Verilog core can run, with that core's failure rate
    #[arg(long, requires = "data", conflicts_with_all = ["snr", "nodes", "bit_error", "preset", "tight"])]
    hardware: bool,
    #[command(flatten)]
    preset: preset::PresetArgs,
    #[command(flatten)]
    measured: measured::MeasuredArgs,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        output::check_outputs(
            self.output.as_deref(),
            self.measured.inputs(&self.data),
            self.force,
        )?;
        let Design {
            profile,
            limit,
            warnings,
            ..
        } = self.design()?;
        if let Some(path) = &self.output {
            profile.save(path, self.force)?;
        }
        warnings
            .iter()
            .for_each(|warning| output::message(format_args!("warning: {warning}")));

        let mut fields = summary::fields(&profile);
        fields["limit_bits"] = json!(limit.bits);
        fields["limit_snr_db"] = json!(limit.snr_db);
        fields["gap_db"] = json!(limit.gap_db);
        fields["warnings"] = json!(warnings);
        let mut rows = summary::rows(&profile);
        let distance = match profile.bit_error() {
            Some(_) => format!(
                "the finite-length limit for these nodes is {:.0} bits",
                limit.bits
            ),
            None => format!(
                "{:.1} dB from the finite-length limit, which is {:.0} bits at this SNR",
                limit.gap_db, limit.bits,
            ),
        };
        let notes = rows.iter().position(|row| row.0 == "note");
        rows.insert(notes.unwrap_or(rows.len()), ("distance", distance));
        let text = format!("{}\n\n{}", self.lead(&profile), output::table(&rows));
        output.result(&fields, text)
    }

    /// What the design gives, and what to do with it.
    fn lead(&self, profile: &Profile) -> String {
        let (secure, readout) = (profile.secure_bits(), summary::readout(profile));
        let result = match secure {
            MIN_SECURE_BITS.. => format!(
                "This profile gives a {}-bit key from {readout}.",
                profile.default_key_bits()
            ),
            _ => format!(
                "This profile gives no key: it has {secure} secure bits, and a key needs {MIN_SECURE_BITS}."
            ),
        };
        let Some(path) = self.output.as_ref().map(|path| path.display()) else {
            return format!(
                "{result}\nIt is not saved. To keep it, add -o and the name of a file."
            );
        };
        let next = match !self.data.is_empty() && secure >= MIN_SECURE_BITS {
            true => format!("try it on other devices: pufkit evaluate --profile {path} DATA..."),
            false => format!("count its failures: pufkit simulate --profile {path}"),
        };
        format!("{result}\nIt is saved as {path}. Next, {next}")
    }

    fn design(&self) -> Result<Design, Failure> {
        let mut options = DesignOptions::default();
        options.failure = self.failure;
        options.bits = self.bits;
        options.key_bits = self.key_bits;
        options.regions = self.regions;
        options.subregions = self.subregions;
        options.list = self.list;
        options.helper_scheme = self.helper_scheme;
        options.tight = self.tight;
        options.hardware = self.hardware;
        if self.data.is_empty() && self.measured.ageing.is_some() {
            return Err(Failure::Usage("--ageing needs memory dumps".into()));
        }
        let snr = self.snr.map(Snr::from_db).transpose()?;
        if let Some(design) = self.preset.design(snr, self.nodes, &options)? {
            return Ok(design);
        }
        if !self.data.is_empty() {
            return self.measured.design(&self.data, &options);
        }
        if let Some(bit_error) = self.bit_error {
            return Ok(pufkit::design_one_bit(bit_error, self.nodes, &options)?);
        }
        Ok(match (snr, self.nodes, self.bits.or(self.key_bits)) {
            (Some(snr), Some(nodes), _) => pufkit::design(snr, nodes, &options)?,
            (Some(snr), None, Some(bits)) => pufkit::fewest_nodes(snr, bits, &options)?,
            (None, Some(nodes), Some(bits)) => pufkit::lowest_snr(nodes, bits, &options)?,
            _ => {
                return Err(Failure::Usage(
                    "give measurement files, a --preset, or two of --snr, --nodes and --bits"
                        .into(),
                ));
            }
        })
    }
}
