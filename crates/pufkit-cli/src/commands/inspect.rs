//! `pufkit inspect`.

use std::path::PathBuf;

use pufkit::agree::Offer;
use pufkit::{Error, Profile, files};
use pufkit_core::{host, wrap};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::output::{self, Output};
use crate::summary;

const MAX_FILE_LEN: usize = 1 << 28;

/// Check a profile, helper file, wrapped secret or offer, and say what it holds
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pufkit inspect profile.json --json")]
pub struct Args {
    /// The file
    file: PathBuf,
}

/// What a file holds: the fields for `--json`, and the rows for people.
pub(super) type Report = (Value, Vec<(&'static str, String)>);

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let bytes = files::read(&self.file, "file", MAX_FILE_LEN)?;
        let (fields, rows) = describe(&bytes).map_err(|error| error.in_file(&self.file))?;
        output.result(&fields, output::table(&rows))
    }
}

fn describe(bytes: &[u8]) -> Result<Report, Error> {
    if bytes.starts_with(&host::HELPER_MAGIC) {
        return describe_helper(bytes);
    }
    if bytes.starts_with(&wrap::MAGIC) {
        return describe_wrapped(bytes);
    }
    if bytes.starts_with(&Offer::MAGIC) {
        return Ok(super::agree::report(&Offer::from_bytes(bytes)?));
    }
    match Profile::from_bytes(bytes) {
        Ok(profile) => Ok((summary::fields(&profile), summary::rows(&profile))),
        Err(Error::Core(pufkit_core::Error::Magic(_))) => Err(Error::Format {
            what: "file",
            problem: "it is not a pufkit profile, helper file, wrapped secret or offer; \
                      for measurements, use `pufkit analyze`"
                .into(),
        }),
        Err(error) => Err(error),
    }
}

fn describe_helper(bytes: &[u8]) -> Result<Report, Error> {
    let profile = hex::encode(host::check_envelope(bytes)?);
    let digest = hex::encode(pufkit_core::helper_digest(bytes));
    let fields = json!({
        "kind": "helper",
        "version": host::HELPER_VERSION,
        "helper_bytes": bytes.len(),
        "helper_digest": digest,
        "profile_digest_start": profile,
    });
    let rows = vec![
        (
            "helper data",
            format!(
                "{} bytes, format version {}, checksum good",
                bytes.len(),
                host::HELPER_VERSION
            ),
        ),
        ("helper digest", digest),
        ("profile digest", format!("starts with {profile}")),
    ];
    Ok((fields, rows))
}

fn describe_wrapped(bytes: &[u8]) -> Result<Report, Error> {
    let (secret_bytes, version) = (wrap::plaintext_len(bytes)?, wrap::VERSION);
    let fields = json!({
        "kind": "wrapped",
        "version": version,
        "wrapped_bytes": bytes.len(),
        "secret_bytes": secret_bytes,
    });
    let rows = vec![
        (
            "wrapped secret",
            format!("{} bytes, format version {version}", bytes.len()),
        ),
        (
            "holds",
            format!("{secret_bytes} bytes, which only `pufkit unwrap` can authenticate"),
        ),
    ];
    Ok((fields, rows))
}
