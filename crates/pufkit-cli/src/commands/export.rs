//! `pufkit export`.

use std::path::{Path, PathBuf};

use pufkit::files::{self, Access};
use pufkit::{Profile, export};
use serde_json::json;

use crate::failure::Failure;
use crate::output::{self, Output};

/// Write a profile for firmware, or test vectors for it, and state the memory that it needs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pufkit export --profile profile.json -o profile.h
  pufkit export --profile profile.json -o decoder.vectors --count 100")]
pub struct Args {
    /// The profile, from `pufkit design`
    #[arg(long, value_name = "PROFILE")]
    profile: PathBuf,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// What to write [default: by the extension of FILE]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// The name of the array in C or Rust, and the start of its sizes' names [default: puf_profile]
    #[arg(long, value_name = "IDENTIFIER")]
    name: Option<String>,
    /// The number of test vectors [default: 4]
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
            _ => Err(Failure::Usage(format!(
                "{} does not end in .bin, .json, .h, .c, .rs or .vectors; give --format",
                path.display()
            ))),
        }
    }
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let format = self.format.map_or_else(|| Format::of(&self.output), Ok)?;
        if format != Format::Vectors && (self.count.is_some() || self.seed.is_some()) {
            return Err(Failure::Usage(
                "--count and --seed need --format vectors".into(),
            ));
        }
        if !matches!(format, Format::C | Format::Rust) && self.name.is_some() {
            return Err(Failure::Usage("--name needs --format c or rust".into()));
        }
        output::check_outputs(
            [self.output.as_path()],
            [self.profile.as_path()],
            self.force,
        )?;
        let profile = Profile::load(&self.profile)?;
        let workspace = match export::workspace_len(&profile) {
            Ok(len) => Some(len),
            // The host reads these two forms as well.
            Err(error) if matches!(format, Format::Binary | Format::Json) => {
                output::message(format_args!("warning: no device can use it: {error}"));
                None
            }
            Err(error) => return Err(error.in_file(&self.profile).into()),
        };
        let name = self.name.as_deref().unwrap_or("puf_profile");
        let bytes = match format {
            Format::Binary => profile.as_bytes().to_vec(),
            Format::Json => profile.to_json().into(),
            Format::C => export::c_header(&profile, name)?.into(),
            Format::Rust => export::rust_items(&profile, name)?.into(),
            Format::Vectors => {
                export::test_vectors(&profile, self.count.unwrap_or(4), self.seed.unwrap_or(0))?
                    .into()
            }
        };
        files::write(&self.output, &bytes, Access::Public, self.force)?;

        let (flash, helper, list) = (
            profile.as_bytes().len(),
            profile.helper_len(),
            profile.list(),
        );
        let digest = hex::encode(profile.digest());
        let fields = json!({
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
        let text = output::table(&[
            ("wrote", self.output.display().to_string()),
            ("profile", format!("{flash} bytes")),
            ("profile digest", digest),
            ("readout", format!("{} raw values", profile.raw_values())),
            ("helper data", format!("{helper} bytes")),
            ("working memory", memory),
        ]);
        output.result(&fields, text)
    }
}
