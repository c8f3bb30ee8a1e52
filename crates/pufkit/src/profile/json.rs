//! The JSON form of a profile, for people.

use pufkit_core::Stored;
use pufkit_core::host::PROFILE_VERSIONS;
use serde::{Deserialize, Serialize};

use super::Profile;
use super::spec::invalid;
use super::stored::Fields;
use crate::Error;

const FORMAT: &str = "pufkit-profile";

/// What is read first, so that another file or a later version is named as such.
#[derive(Deserialize)]
struct Start {
    format: Option<String>,
    version: Option<u16>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    format: String,
    version: u16,
    digest: String,
    profile: Fields,
}

/// That of the binary form.
fn version_of(profile: &Profile) -> u16 {
    u16::from_le_bytes([profile.bytes[4], profile.bytes[5]])
}

pub(super) fn write(profile: &Profile) -> String {
    let document = Document {
        format: FORMAT.into(),
        version: version_of(profile),
        digest: hex::encode(profile.digest()),
        profile: Fields::of(profile.spec()),
    };
    serde_json::to_string_pretty(&document).expect("a profile has no map keys to fail on") + "\n"
}

pub(super) fn read(bytes: &[u8]) -> Result<Profile, Error> {
    // Editors and shells add a byte-order mark, or save as UTF-16 with one.
    let (text, _, _) = encoding_rs::UTF_8.decode(bytes);
    let foreign = || pufkit_core::Error::Magic(Stored::Profile).into();
    if !text.trim_start().starts_with('{') {
        return Err(foreign());
    }
    let malformed = |error: serde_json::Error| {
        invalid(if error.is_eof() {
            format!("it is truncated: {error}")
        } else {
            error.to_string()
        })
    };
    let start: Start = serde_json::from_str(&text).map_err(malformed)?;
    if start.format.as_deref() != Some(FORMAT) {
        return Err(foreign());
    }
    if let Some(version) = start
        .version
        .filter(|version| !PROFILE_VERSIONS.contains(version))
    {
        return Err(pufkit_core::Error::Version {
            what: Stored::Profile,
            version,
        }
        .into());
    }
    let document: Document = serde_json::from_str(&text).map_err(malformed)?;
    let profile = Profile::new(document.profile.into_spec()?)?;
    if document.version != version_of(&profile) {
        return Err(invalid("its version does not go with its fields"));
    }
    if !document
        .digest
        .eq_ignore_ascii_case(&hex::encode(profile.digest()))
    {
        return Err(invalid(
            "its digest does not match its values, so it was edited or damaged; restore it, or design a new one",
        ));
    }
    Ok(profile)
}
