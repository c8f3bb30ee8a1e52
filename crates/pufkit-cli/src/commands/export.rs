//! `pufkit export`.

use std::path::{Path, PathBuf};

use pufkit::files::{self, Access};
use pufkit::{FailureMethod, Profile, Snr, export};
use serde_json::json;

use crate::failure::Failure;
use crate::output::{self, Output};
use crate::summary;

/// Write a profile for firmware or as a core for an FPGA, or test vectors for it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pufkit export --profile profile.json --integer -o tables.h
  pufkit export --profile profile.json --rtl -o core
  pufkit export --profile profile.json -o cells.ld
  pufkit export --profile profile.json -o profile.h
  pufkit export --profile profile.json -o decoder.vectors --count 100")]
pub struct Args {
    /// The profile, from `pufkit design`
    #[arg(long, value_name = "PROFILE")]
    profile: PathBuf,
    /// The file to write, or with --rtl the folder
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Write the integer tables that the constant-time calls take, and state their failure bound
    #[arg(long)]
    integer: bool,
    /// Write the Verilog core for this profile, with its memories, a test bench and a Makefile
    #[arg(long, conflicts_with_all = ["integer", "format", "name", "address"])]
    rtl: bool,
    /// With --integer, for a profile from `design --key-bits`: take whole readouts, not the used values alone
    #[arg(long, requires = "integer")]
    whole_readouts: bool,
    /// What to write [default: by the extension of FILE]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// The name of the array in C or Rust, and the start of its sizes' names [default: puf_profile, or
    /// puf_tables with --integer]
    #[arg(long, value_name = "IDENTIFIER")]
    name: Option<String>,
    /// The address of the first byte of the design's dumps, for a profile that does not have it
    #[arg(long, value_name = "ADDRESS", value_parser = pufkit::data::ReadOptions::parse_address)]
    address: Option<u32>,
    /// The number of test vectors [default: 4; 1 device with --rtl]
    #[arg(long, value_name = "N")]
    count: Option<usize>,
    /// The seed of the test vectors' simulated devices [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Replace an existing file
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "snake_case")]
enum Format {
    /// The canonical binary form (.bin)
    Binary,
    /// The form for people, as `design` writes it (.json)
    Json,
    /// A C array, with macros for the buffer sizes (.h, .c)
    C,
    /// Rust constants (.rs)
    Rust,
    /// Readouts, labels, LLRs, helper data and keys of simulated devices (.vectors)
    Vectors,
    /// A part of a GNU linker script, which keeps SRAM cells at their address (.ld)
    Linker,
}

impl Format {
    fn of(path: &Path) -> Result<Self, Failure> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("bin") => Ok(Self::Binary),
            Some("json") => Ok(Self::Json),
            Some("h" | "c") => Ok(Self::C),
            Some("rs") => Ok(Self::Rust),
            Some("vectors") => Ok(Self::Vectors),
            Some("ld") => Ok(Self::Linker),
            _ => Err(Failure::Usage(format!(
                "{} does not end in .bin, .json, .h, .c, .rs, .ld or .vectors; give --format",
                path.display()
            ))),
        }
    }
}

impl Args {
    pub fn run(mut self, output: &Output) -> Result<(), Failure> {
        if self.rtl {
            return self.write_core(output);
        }
        let format = self.format.map_or_else(|| Format::of(&self.output), Ok)?;
        if format != Format::Vectors && (self.count.is_some() || self.seed.is_some()) {
            return Err(Failure::Usage(
                "--count and --seed need --format vectors".into(),
            ));
        }
        let is_source = matches!(format, Format::C | Format::Rust | Format::Linker);
        if !is_source && self.name.is_some() {
            return Err(Failure::Usage(
                "--name needs --format c or rust, or linker".into(),
            ));
        }
        self.integer |= format == Format::Linker;
        if self.address.is_some() && !(is_source && self.integer) {
            return Err(Failure::Usage(
                "--address needs --format linker, or --integer with c or rust".into(),
            ));
        }
        if self.integer && format == Format::Json {
            return Err(Failure::Usage(
                "integer tables have no JSON form; write .h, .rs, .bin or .vectors".into(),
            ));
        }
        output::check_outputs(
            [self.output.as_path()],
            [self.profile.as_path()],
            self.force,
        )?;
        let profile = Profile::load(&self.profile)?;
        let tables = self
            .integer
            .then(|| export::Tables::new(&profile))
            .transpose();
        let tables = tables.map_err(|error| error.in_file(&self.profile))?;
        let tables = match (tables, self.address) {
            (Some(tables), Some(first)) => Some(tables.dumped_from(first)?),
            (tables, _) => tables,
        };
        let tables = match tables {
            Some(tables) if self.whole_readouts => Some(tables.for_whole_readouts()?),
            tables => tables,
        };
        let own = tables.as_ref().map(|tables| Ok(tables.workspace_len()));
        let workspace = match own.unwrap_or_else(|| export::workspace_len(&profile)) {
            Ok(len) => Some(len),
            // The host reads these two forms as well.
            Err(error) if matches!(format, Format::Binary | Format::Json) => {
                output::message(format_args!("warning: no device can use it: {error}"));
                None
            }
            Err(error) => return Err(error.in_file(&self.profile).into()),
        };
        let is_for_floats =
            tables.is_none() && workspace.is_some() && !matches!(format, Format::Json);
        if is_for_floats && profile.enrol_refusal().is_some() {
            output::message(format_args!(
                "warning: the floating-point calls enrol a device without testing its own secret, which the secure bits count on. Enrol on a host, or export with --integer"
            ));
        }
        let binary = tables
            .as_ref()
            .map_or(profile.as_bytes(), export::Tables::as_bytes);
        let name = self.name.as_deref().unwrap_or(if self.integer {
            "puf_tables"
        } else {
            "puf_profile"
        });
        let (count, seed) = (self.count.unwrap_or(4), self.seed.unwrap_or(0));
        let bytes = match (format, &tables) {
            (Format::Binary, _) => binary.to_vec(),
            (Format::Json, _) => profile.to_json().into(),
            (Format::C, None) => export::c_header(&profile, name)?.into(),
            (Format::C, Some(tables)) => tables.c_header(name)?.into(),
            (Format::Rust, None) => export::rust_items(&profile, name)?.into(),
            (Format::Rust, Some(tables)) => tables.rust_items(name)?.into(),
            (Format::Linker, Some(tables)) => tables.linker_fragment(name)?.into(),
            (Format::Linker, None) => unreachable!("a fragment implies --integer"),
            (Format::Vectors, None) => export::test_vectors(&profile, count, seed)?.into(),
            (Format::Vectors, Some(tables)) => tables.test_vectors(count, seed)?.into(),
        };
        files::write(&self.output, &bytes, Access::Public, self.force)?;

        let (flash, helper, list) = (
            profile.as_bytes().len(),
            profile.helper_len(),
            if self.integer { 1 } else { profile.list() },
        );
        let digest = hex::encode(profile.digest());
        let mut fields = json!({
            "format": format,
            "digest": digest,
            "profile_bytes": flash,
            "raw_values": profile.raw_values(),
            "helper_bytes": helper,
            "workspace_bytes": workspace,
        });
        let memory = match (workspace, list) {
            (None, _) => "does not run on a device".into(),
            (Some(len), 1) => format!("{len} bytes, for SC"),
            (Some(len), _) => {
                format!("{len} bytes, for a list of {list}; `design --list 1` needs the least")
            }
        };
        let mut rows = vec![
            ("wrote", self.output.display().to_string()),
            ("profile", format!("{flash} bytes")),
            ("profile digest", digest),
            ("readout", summary::readout(&profile)),
            ("helper data", format!("{helper} bytes")),
            ("working memory", memory),
        ];
        if let Some(tables) = &tables {
            let failure = tables.failure_bound(profile.snr());
            fields["raw_values"] = tables.raw_values().into();
            fields["tables_bytes"] = binary.len().into();
            fields["failure"] = failure.into();
            rows[1] = ("tables", format!("{} bytes", binary.len()));
            if self.whole_readouts {
                rows[3].1 = format!("{} raw values", tables.raw_values());
            }
            rows.push((
                "failure",
                format!("{failure:.1e} (bound) at {}", summary::noise(&profile)),
            ));
            if let Some(address) = tables.cells_address() {
                fields["cells_address"] = address.into();
                rows.insert(4, ("address of the cells", format!("{address:#010x}")));
            }
            warn_of_loss(
                &profile,
                "integer decoder",
                &|snr| tables.failure_bound(snr),
                failure,
            );
        }
        output.result(&fields, output::table(&rows))
    }

    fn write_core(&self, output: &Output) -> Result<(), Failure> {
        let (profile, folder) = (Profile::load(&self.profile)?, &self.output);
        let core = export::Rtl::new(&profile).map_err(|error| error.in_file(&self.profile))?;
        let texts = core.files(self.count.unwrap_or(1), self.seed.unwrap_or(0))?;
        if output::is_standard(folder) {
            return Err(Failure::Usage("--rtl writes a folder; - is not one".into()));
        }
        std::fs::create_dir_all(folder).map_err(|error| {
            Failure::Usage(format!(
                "{} cannot be made as a folder: {error}",
                folder.display()
            ))
        })?;
        let paths = Vec::from_iter(texts.iter().map(|file| folder.join(file.0)));
        output::check_outputs(
            paths.iter().map(PathBuf::as_path),
            [self.profile.as_path()],
            self.force,
        )?;
        for (path, (_, text)) in paths.iter().zip(&texts) {
            files::write(path, text.as_bytes(), Access::Public, self.force)?;
        }
        let (failure, digest) = (
            core.failure_bound(profile.snr()),
            hex::encode(profile.digest()),
        );
        warn_of_loss(&profile, "core", &|snr| core.failure_bound(snr), failure);
        let fields = json!({
            "format": "rtl",
            "digest": digest,
            "raw_values": profile.raw_values(),
            "helper_bytes": profile.helper_len(),
            "key_bits": core.key_bits(),
            "failure": failure,
        });
        let rows = [
            ("wrote", folder.display().to_string()),
            ("profile digest", digest),
            ("readout", summary::readout(&profile)),
            ("helper data", format!("{} bytes", profile.helper_len())),
            ("key", format!("{} bits", core.key_bits())),
            (
                "failure",
                format!("{failure:.1e} (bound) at {}", summary::noise(&profile)),
            ),
            (
                "next",
                format!(
                    "make -s -C {} run HELPER=FILE READOUT=FILE PIN=HEX",
                    crate::report::record::quoted(&folder.to_string_lossy())
                ),
            ),
        ];
        output.result(&fields, output::table(&rows))
    }
}

/// Warns if a `decoder` with this `bound` misses the profile's rate with this `failure`, and says by how much SNR.
fn warn_of_loss(profile: &Profile, decoder: &str, bound: &dyn Fn(Snr) -> f64, failure: f64) {
    /// Failure rates are shown to two digits, and none is asked for that is lower than this.
    const SLACK: (f64, f64) = (1.05, 1e-15);
    let (stated, db) = (profile.failure(), profile.snr().db());
    if failure <= (SLACK.0 * stated).max(SLACK.1) {
        return;
    }
    let meets = |more: &f64| Snr::from_db(db + more).is_ok_and(|snr| bound(snr) <= stated);
    let remedy = match [0.05, 0.1, 0.25, 0.5, 1.0, 2.0].into_iter().find(meets) {
        Some(more) => format!("{more} dB more SNR makes up for that"),
        None => "2 dB more SNR does not make up for that".into(),
    };
    let cause = match profile.failure_method() {
        FailureMethod::Bound => "",
        _ => ", which counts on a list that this decoder does not have",
    };
    output::message(format_args!(
        "warning: the {decoder}'s failure bound is {failure:.1e}, above the profile's {stated:.1e}{cause}; {remedy}"
    ));
}
