//! A profile as C or Rust source, with the sizes of the buffers that go with it.

use std::fmt::Write;

use super::linker::Place;
use super::on_device;
use crate::profile::Source;
use crate::{Error, Profile};

/// C's keywords, and the name whose include guard `pufkit.h` has.
const RESERVED: &str = "alignas alignof auto bool break case char const constexpr continue \
    default do double else enum extern false float for goto if inline int long nullptr pufkit \
    register restrict return short signed sizeof static struct switch true typedef typeof union \
    unsigned void volatile while";

/// What else a header cannot declare: the keywords of C++ and GNU C, what compilers and `stddef.h`
/// define, and the entry point.
const TAKEN: &str = "and and_eq asm bitand bitor catch class co_await co_return co_yield compl concept \
    const_cast consteval constinit decltype delete dynamic_cast explicit export friend i386 linux main \
    mutable namespace new noexcept not not_eq NULL offsetof operator or or_eq private protected public \
    reinterpret_cast requires static_assert static_cast std template this thread_local throw try \
    typeid typename typeof_unqual unix using virtual xor xor_eq";

/// What follows `pufkit_` in the names that `pufkit.h` declares, in either case.
const OWN: &str = "bad_input damaged_helper derive diagnosis digest_len enroll f32 f64 fatal h health \
    helper_digest i16 i32 inspect_profile internal must_use no_key ok pin_mismatch profile_info \
    random_failed random_fn readout refused reproduce secret status u16 u32 unhealthy_readout unwrap \
    wipe wrap wrap_overhead wrong_profile ct_enroll ct_enroll_bits ct_reproduce ct_reproduce_bits \
    cold ct_enroll_step ct_keep ct_renew_step ct_resume kept_len secret_pin ct_derive \
    ct_reproduce_pinned ct_reproduce_bits_pinned";

/// Whether an array of this `name` would not compile in C or C++, beside `pufkit.h`.
fn is_taken_in_c(name: &str) -> bool {
    let among = |words: &str, word: &str| words.split(' ').any(|own| own == word);
    let lower = name.to_ascii_lowercase();
    // The types of `stdint.h` and `stddef.h`, and the macros of their limits.
    let stems = "int uint size ptrdiff wchar wint sig_atomic max_align nullptr char8 char16 char32";
    let has_stem = stems.split(' ').any(|stem| lower.starts_with(stem));
    let is_standard = has_stem
        && ["_t", "_MIN", "_MAX", "_WIDTH"]
            .iter()
            .any(|end| name.ends_with(end));
    let is_own = lower
        .strip_prefix("pufkit_")
        .is_some_and(|rest| among(OWN, rest));
    among(TAKEN, name) || is_standard || is_own
}

/// `name` in upper case, if it is an identifier in both languages.
pub(super) fn prefix(name: &str) -> Result<String, Error> {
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
fn sizes(profile: &Profile, raw_values: usize) -> Vec<(&'static str, usize, &'static str)> {
    let key_bits = profile.default_key_bits();
    let mut sizes = vec![
        ("RAW_VALUES", raw_values, "The raw values in one readout."),
        (
            "HELPER_LEN",
            profile.helper_len(),
            "The bytes of helper data.",
        ),
        (
            "SECURE_BITS",
            profile.secure_bits(),
            "The secure bits. Under 256, no key is longer.",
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
                "The offset of the cells in the dumps of the design, which is not their address.",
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
            (
                "ERRORS_PER_MILLE",
                (1e3 * profile.snr().bit_error()) as usize,
                "The flipped cells of a thousand that the design allows for.",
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

pub(super) fn title(profile: &Profile) -> String {
    format!(
        "Written by `pufkit export`. Profile {}",
        hex::encode(profile.digest())
    )
}

/// A C header with the binary profile as the array `name`, and its buffer sizes as macros that
/// start with `name` in upper case.
pub fn c_header(profile: &Profile, name: &str) -> Result<String, Error> {
    let core = on_device(profile)?;
    c(
        profile,
        profile.raw_values(),
        name,
        profile.as_bytes(),
        core.workspace_len(),
        None,
    )
}

pub(super) fn c(
    profile: &Profile,
    raw_values: usize,
    name: &str,
    bytes: &[u8],
    workspace: usize,
    place: Option<Place>,
) -> Result<String, Error> {
    let upper = prefix(name)?;
    if is_taken_in_c(name) {
        let problem = format!(
            "{name:?} is not a free identifier, since C, C++ or pufkit.h has it; give another"
        );
        return Err(Error::parameter("name", problem));
    }
    let mut text = format!(
        "/* {} */\n#ifndef {upper}_H\n#define {upper}_H\n\n#include <stdint.h>\n\n",
        title(profile)
    );
    let workspace = ("WORKSPACE_LEN", workspace, WORKSPACE);
    for (suffix, value, meaning) in sizes(profile, raw_values).into_iter().chain([workspace]) {
        let _ = writeln!(text, "/* {meaning} */\n#define {upper}_{suffix} {value}");
    }
    text.extend(place.map(|place| place.c_lines(name)));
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
        profile.raw_values(),
        name,
        (profile.as_bytes(), "binary profile"),
        workspace,
        None,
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
    raw_values: usize,
    name: &str,
    (bytes, what): (&[u8], &str),
    workspace: String,
    place: Option<Place>,
) -> Result<String, Error> {
    let upper = prefix(name)?;
    let mut text = format!("// {}\n\n", title(profile));
    let mut constant = |suffix: &str, value: String, meaning: &str| {
        let item = format!("pub const {upper}_{suffix}: usize = {value};");
        let _ = writeln!(text, "/// {meaning}\n#[allow(dead_code)]\n{item}");
    };
    for (suffix, value, meaning) in sizes(profile, raw_values) {
        constant(suffix, value.to_string(), meaning);
    }
    constant("WORKSPACE_LEN", workspace, WORKSPACE);
    text.extend(place.map(|place| place.rust_lines(name)));
    let rows = byte_rows(bytes);
    Ok(text + &format!("\n/// The {what}.\npub const {upper}: &[u8] = &[\n{rows}];\n"))
}
