//! Test vectors: simulated devices, with every value that another implementation must match.

use std::fmt::{Display, Write};

use pufkit_coding::bits::BitWriter;
use pufkit_coding::channel::Seen;
use pufkit_coding::multistage::Demapper;
use pufkit_coding::polar::{Llr, inverse_transform};
use pufkit_core::host::{Attempt, Guard, Probe, Scheme, conversion, syndrome};
use pufkit_core::{Readout, ct, wrap};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::device::Device;
use super::{Tables, bit_vectors, on_device};
use crate::keys::{enroll_with, enrolled_labels};
use crate::profile::{Analog, Source};
use crate::{Error, ErrorKind, HelperData, Key, Profile, reproduce};

/// The most nodes over all vectors, which keeps a file near 100 MB.
const MAX_NODES: usize = 1 << 20;
/// A profile may fail often at its own SNR. Each further try has 1 dB less noise.
const TRIES: i32 = 20;

/// `count` test vectors as lines of `name = value`, which `docs/formats.md` explains.
///
/// The devices and the random bytes are simulated from `seed`, so no value is a secret. `count`
/// times the profile's nodes may be at most 2²⁰.
pub fn test_vectors(profile: &Profile, count: usize, seed: u64) -> Result<String, Error> {
    all(profile, None, count, seed)
}

/// The vectors of the integer path if there are `tables`, and else of the other.
pub(super) fn all(
    profile: &Profile,
    tables: Option<&Tables>,
    count: usize,
    seed: u64,
) -> Result<String, Error> {
    if tables.is_none() {
        on_device(profile)?;
    }
    Error::unless_in("count", count, 1..=MAX_NODES / profile.nodes())?;
    let mut lines = Lines("# Simulated devices. Use none of these values in a product.\n".into());
    let format = match (&profile.spec().source, tables) {
        (Source::Cells(_), _) => "pufkit-bit-vectors",
        (_, Some(_)) => "pufkit-integer-vectors",
        _ => "pufkit-vectors",
    };
    lines.list("format", [format]);
    lines.list("version", [1]);
    lines.hex("profile", profile.as_bytes());
    if let Some(tables) = tables {
        lines.hex("tables", tables.as_bytes());
    }
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    for index in 0..count {
        lines.0.push('\n');
        lines.list("vector", [index]);
        let mut attempt = |tried: i32| {
            let noise = libm::exp10(f64::from(-tried) / 20.0);
            match &profile.spec().source {
                Source::Cells(_) => {
                    let tables = profile.bit_tables().expect("a profile of cells has them");
                    bit_vectors::vector(profile, &tables, index, noise, rng)
                }
                Source::Analog(analog) => vector(profile, analog, tables, index, noise, rng),
            }
        };
        let found = (1..TRIES).fold(attempt(0), |found, tried| found.or_else(|_| attempt(tried)));
        let found = found.map_err(|error| {
            Error::Refused(format!(
                "no simulated device works with this profile ({error})"
            ))
        });
        lines.0 += &found?.0;
    }
    Ok(lines.0)
}

#[derive(Default)]
pub(super) struct Lines(String);

impl Lines {
    pub(super) fn list(&mut self, name: &str, items: impl IntoIterator<Item: Display>) {
        self.0 += name;
        self.0 += " =";
        for item in items {
            let _ = write!(self.0, " {item}");
        }
        self.0.push('\n');
    }

    pub(super) fn hex(&mut self, name: &str, bytes: &[u8]) {
        self.list(name, [hex::encode(bytes)]);
    }

    /// With all their digits, so that single and double precision read the same numbers.
    fn floats(&mut self, name: &str, values: impl IntoIterator<Item = f32>) {
        self.list(name, values.into_iter().map(f64::from));
    }
}

/// The first vector has an empty context, and so an empty plaintext.
pub(super) fn context(index: usize) -> String {
    match index {
        0 => String::new(),
        _ => format!("context {index}"),
    }
}

/// A random source that appends what it gives to `log`.
pub(super) fn recorded(
    rng: &mut impl Rng,
    log: &mut Vec<u8>,
) -> impl FnMut(&mut [u8]) -> Result<(), ()> {
    |bytes| {
        rng.fill_bytes(bytes);
        log.extend(&*bytes);
        Ok(())
    }
}

fn vector(
    profile: &Profile,
    analog: &Analog,
    tables: Option<&Tables>,
    index: usize,
    noise: f64,
    rng: &mut Xoshiro256PlusPlus,
) -> Result<Lines, Error> {
    let core = profile.core();
    let (recipe, channel) = (&analog.conditioning, &profile.spec().channel);
    let device = Device::new(recipe, channel, rng);
    let (reference, readout) = (device.read(0.0, rng), device.read(noise, rng));
    let impostor = Device::new(recipe, channel, rng).read(noise, rng);

    let (mut again, mut random) = (rng.clone(), Vec::new());
    let enrolled = Readout::new(&reference);
    let (helper, secret) = enroll_with(profile, &enrolled, &mut recorded(rng, &mut random))?;
    reproduce(profile, &helper, &Readout::new(&readout), None)?;
    match reproduce(profile, &helper, &Readout::new(&impostor), None) {
        Err(error) if error.kind() == ErrorKind::NoKey => {}
        Err(error) => return Err(error),
        Ok(_) => return Err(Error::Refused("another device gave the same key".into())),
    }

    let labels = enrolled_labels(
        profile,
        &enrolled,
        &mut recorded(&mut again.clone(), &mut Vec::new()),
    )?;
    let tables = tables.map(Tables::core);
    if let Some(tables) = &tables {
        // A node within rounding of a limit may get another cell in integers. Such a device is not taken.
        let (mut own, mut workspace) = (
            vec![0; tables.helper_len()],
            vec![0; tables.workspace_len()],
        );
        ct::enroll(
            tables,
            &enrolled,
            &mut recorded(&mut again, &mut Vec::new()),
            &mut own,
            &mut workspace,
        )?;
        ct::reproduce(
            tables,
            &own,
            &Readout::new(&readout),
            None,
            &mut workspace,
            None,
        )?;
        if own != helper.as_bytes() {
            return Err(Error::Refused("its cells differ in integers".into()));
        }
    }

    let mut lines = Lines::default();
    lines.floats("reference", reference);
    lines.hex("random", &random);
    lines.hex("helper", helper.as_bytes());
    lines.hex("helper_digest", &helper.digest());
    lines.floats("readout", readout.iter().copied());
    decoder_values(
        &core,
        tables.as_ref(),
        &helper,
        &readout,
        &labels,
        &mut lines,
    )?;

    let context = context(index);
    let context = context.as_bytes();
    lines.hex("context", context);
    lines.hex("key", Key::derive(&secret, context, None)?.as_bytes());
    let mut plaintext = vec![0; index * 37 % 200];
    rng.fill_bytes(&mut plaintext);
    let (mut wrapped, mut random) = (vec![0; plaintext.len() + wrap::OVERHEAD], Vec::new());
    secret.wrap(
        context,
        &plaintext,
        &mut recorded(rng, &mut random),
        &mut wrapped,
    )?;
    lines.hex("plaintext", &plaintext);
    lines.hex("wrap_random", &random);
    lines.hex("wrapped", &wrapped);
    lines.floats("impostor", impostor);
    Ok(lines)
}

/// What goes into the decoder and what must come out, given the true `labels`.
fn decoder_values(
    core: &pufkit_core::Profile<'_>,
    tables: Option<&ct::Tables<'_>>,
    helper: &HelperData,
    readout: &[f32],
    labels: &[u8],
    lines: &mut Lines,
) -> Result<(), Error> {
    let code = core.description().code()?;
    let mut offsets = vec![0; core.nodes()];
    let mixing = &mut vec![0.0; core.description().conditioning.scratch_len()];
    let attempt = Attempt::new(
        core,
        helper.as_bytes(),
        &Readout::new(readout),
        Guard::of(None),
        &mut offsets,
        mixing,
    )?;
    let stored = attempt.helper().scheme_bits();
    if core.description().scheme == Scheme::Conversion {
        conversion::read_offsets(code, stored, &mut offsets);
    } else {
        syndrome::read_offsets(code, stored, &mut offsets);
    }
    let seen: Vec<_> = (0..core.nodes()).map(|node| attempt.seen(node)).collect();
    let probe = tables.map(Probe::new);
    let integer = probe.map(|probe| (probe.readings(&Readout::new(readout)), probe));
    match &integer {
        Some((readings, _)) => lines.list("readings", readings),
        None => lines.floats("nodes", seen.iter().map(|seen| seen.value)),
    }
    lines.list("subregions", seen.iter().map(|seen| seen.subregion));
    lines.list("offsets", &offsets);
    for level in 0..code.levels().count() {
        let llr = |(&seen, &label): (&Seen, &u8)| match &integer {
            Some((readings, probe)) => {
                probe.llr(seen.node, seen.subregion, readings[seen.node], level, label)
            }
            None => i16::from_nats(attempt.llr(seen, level, label)).into(),
        };
        lines.list(&format!("llrs_{level}"), seen.iter().zip(labels).map(llr));
    }
    if let Some((readings, probe)) = &integer {
        let cells = Vec::from_iter(
            labels
                .iter()
                .zip(&seen)
                .map(|(&label, seen)| (label, seen.subregion)),
        );
        let decoded = probe.decode(&cells, readings);
        lines.list("fit", [decoded.fit]);
        lines.list("margin", [decoded.margin]);
    }
    lines.list("labels", labels);
    let mut inputs: Vec<_> = labels
        .iter()
        .zip(&offsets)
        .map(|(label, offset)| label ^ offset)
        .collect();
    inverse_transform(&mut inputs);
    let mut message = vec![0; code.message_bits().div_ceil(8)];
    let mut writer = BitWriter::new(&mut message, 0);
    code.message(&inputs)
        .for_each(|bit| writer.push(bit.into(), 1));
    lines.hex("message", &message);
    Ok(())
}
