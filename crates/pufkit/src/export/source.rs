//! A profile as C or Rust source, with the sizes of the buffers that go with it.

use std::fmt::Write;

use super::on_device;
use crate::profile::Source;
use crate::{Error, Profile};

/// C's keywords, and the name whose include guard `pufkit.h` has.
const RESERVED: &str = "alignas alignof auto bool break case char const constexpr continue \
    default do double else enum extern false float for goto if inline int long nullptr pufkit \
    register restrict return short signed sizeof static struct switch true typedef typeof union \
    unsigned void volatile while";

/// `name` in upper case, if it is an identifier in both languages.
fn prefix(name: &str) -> Result<String, Error> {
    let sound = name.len() <= 48
        && name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !RESERVED
            .split(' ')
            .any(|word| word.eq_ignore_ascii_case(name));
    sound.then(|| name.to_ascii_uppercase()).ok_or_else(|| {
        let problem = format!(
            "{name:?} is not a free identifier; give a letter, then up to 47 letters, digits or underscores"
        );
        Error::parameter("name", problem)
    })
}

/// Each size with the end of its name and its meaning.
fn sizes(profile: &Profile) -> Vec<(&'static str, usize, &'static str)> {
    let key_bits = if profile.secure_bits() >= 256 {
        256
    } else {
        128
    };
    let mut sizes = vec![
        (
            "RAW_VALUES",
            profile.raw_values(),
            "The raw values in one readout.",
        ),
        (
            "HELPER_LEN",
            profile.helper_len(),
            "The bytes of helper data.",
        ),
        (
            "SECURE_BITS",
            profile.secure_bits(),
            "The bits of the longest key.",
        ),
        (
            "KEY_LEN",
            key_bits / 8,
            "The bytes of the key that `pufkit reproduce` gives by default.",
        ),
    ];
    if let Some(bytes) = profile.dump_bytes() {
        sizes.extend([
            (
                "MEMORY_OFFSET",
                bytes.start,
                "Where the cells start in the dumps of the design.",
            ),
            (
                "MEMORY_LEN",
                bytes.len(),
                "The bytes of memory from one boot.",
            ),
            (
                "ENROL_BOOTS",
                profile.enrol_readouts(),
                "The fewest boots that enrolment takes.",
            ),
        ]);
    }
    sizes
}

const WORKSPACE: &str = "The bytes of working memory, at any alignment.";

fn byte_rows(bytes: &[u8]) -> String {
    let row = |row: &[u8]| {
        let items: Vec<_> = row.iter().map(|byte| format!("{byte:#04x},")).collect();
        format!("    {}\n", items.join(" "))
    };
    bytes.chunks(16).map(row).collect()
}

fn title(profile: &Profile) -> String {
    format!(
        "Written by `pufkit export`. Profile {}",
        hex::encode(profile.digest())
    )
}

/// A C header with the binary profile as the array `name`, and its buffer sizes as macros that
/// start with `name` in upper case.
pub fn c_header(profile: &Profile, name: &str) -> Result<String, Error> {
    let core = on_device(profile)?;
    c(profile, name, profile.as_bytes(), core.workspace_len())
}

pub(super) fn c(
    profile: &Profile,
    name: &str,
    bytes: &[u8],
    workspace: usize,
) -> Result<String, Error> {
    let upper = prefix(name)?;
    let mut text = format!(
        "/* {} */\n#ifndef {upper}_H\n#define {upper}_H\n\n#include <stdint.h>\n\n",
        title(profile)
    );
    let workspace = ("WORKSPACE_LEN", workspace, WORKSPACE);
    for (suffix, value, meaning) in sizes(profile).into_iter().chain([workspace]) {
        let _ = writeln!(text, "/* {meaning} */\n#define {upper}_{suffix} {value}");
    }
    let (len, rows) = (bytes.len(), byte_rows(bytes));
    Ok(text + &format!("\nstatic const uint8_t {name}[{len}] = {{\n{rows}}};\n\n#endif\n"))
}

/// Rust constants for `include!` or a module: the binary profile as `name` in upper case, and its
/// buffer sizes under names that start with that.
pub fn rust_items(profile: &Profile, name: &str) -> Result<String, Error> {
    // As a call, it stays right when the firmware moves to a later pufkit-core.
    let workspace = format!(
        "pufkit_core::workspace_len({}, {}){}",
        profile.nodes(),
        profile.list(),
        mixing_len(profile, "pufkit_core"),
    );
    on_device(profile)?;
    rust(
        profile,
        name,
        (profile.as_bytes(), "binary profile"),
        workspace,
    )
}

/// What to add to the call for the length of the workspace, with the function of this `module`.
pub(super) fn mixing_len(profile: &Profile, module: &str) -> String {
    let sums = match &profile.spec().source {
        Source::Analog(analog) => analog.conditioning.mixing.sums,
        Source::Cells(_) => 0,
    };
    match sums {
        0 => String::new(),
        sums => format!(" + {module}::mixing_len({sums})"),
    }
}

pub(super) fn rust(
    profile: &Profile,
    name: &str,
    (bytes, what): (&[u8], &str),
    workspace: String,
) -> Result<String, Error> {
    let upper = prefix(name)?;
    let mut text = format!("// {}\n\n", title(profile));
    let mut constant = |suffix: &str, value: String, meaning: &str| {
        let item = format!("pub const {upper}_{suffix}: usize = {value};");
        let _ = writeln!(text, "/// {meaning}\n#[allow(dead_code)]\n{item}");
    };
    for (suffix, value, meaning) in sizes(profile) {
        constant(suffix, value.to_string(), meaning);
    }
    constant("WORKSPACE_LEN", workspace, WORKSPACE);
    let rows = byte_rows(bytes);
    Ok(text + &format!("\n/// The {what}.\npub const {upper}: &[u8] = &[\n{rows}];\n"))
}
