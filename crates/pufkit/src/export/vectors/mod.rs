//! Test vectors: simulated devices, with every value that another implementation must match.

mod cells;
mod floating;
pub(super) mod hardware;
mod integer;
mod simulated;

use std::fmt::{Display, Write};

use pufkit_coding::bits::BitWriter;
use pufkit_coding::multistage::Multilevel;
use pufkit_coding::polar::inverse_transform;
use pufkit_core::host::{Scheme, conversion, syndrome};
use pufkit_core::{Secret, helper_digest, wrap};
use pufkit_device::helper::Payload;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::on_device;
use crate::profile::{DeviceTables, Source};
use crate::{Error, ErrorKind, Key, Profile};

/// The most nodes over all vectors, which keeps a file under 200 MB.
const MAX_NODES: usize = 1 << 20;
/// Enrolment refuses a sound device now and then. So many may be passed over, and one more for each vector.
const SPARE_DEVICES: usize = 4;
/// The later readouts of so many vectors have the profile's noise. Those of the others are near failure.
const ORDINARY: usize = 2;

/// `count` test vectors as lines of `name = value`, which `docs/reference/formats.md` explains.
///
/// The devices and the random bytes are simulated from `seed`, so no value is a secret. `count`
/// times the profile's nodes may be at most 2²⁰.
pub fn test_vectors(profile: &Profile, count: usize, seed: u64) -> Result<String, Error> {
    on_device(profile)?;
    all(profile, None, count, seed)
}

/// The vectors of the integer path if there are `tables`, and else of the other.
pub(super) fn all(
    profile: &Profile,
    tables: Option<DeviceTables<'_>>,
    count: usize,
    seed: u64,
) -> Result<String, Error> {
    Error::unless_in("count", count, 1..=MAX_NODES / profile.nodes())?;
    let mut lines = Lines("# Simulated devices. Use none of these values in a product.\n".into());
    let format = match tables {
        Some(DeviceTables::Cells(_)) => "pufkit-bit-vectors",
        Some(DeviceTables::Analog(_)) => "pufkit-integer-vectors",
        None => "pufkit-vectors",
    };
    lines.list("format", [format]);
    lines.list("version", [1]);
    lines.hex("profile", profile.as_bytes());
    if tables.is_some() {
        lines.hex("tables", profile.integer_tables()?);
    }
    let rng = &mut Generator::seed_from_u64(seed);
    let (mut index, mut refused) = (0, 0);
    while index < count {
        let vector = match (&tables, &profile.spec().source) {
            (Some(DeviceTables::Cells(tables)), _) => cells::vector(profile, tables, index, rng),
            (Some(DeviceTables::Analog(tables)), Source::Analog(analog)) => {
                integer::vector(profile, analog, tables, index, rng)
            }
            (_, Source::Analog(analog)) => floating::vector(profile, analog, index, rng),
            (_, Source::Cells(_)) => {
                unreachable!("one-bit cells run on the integer path only")
            }
        };
        match vector {
            Ok(vector) => {
                lines.0.push('\n');
                lines.list("vector", [index]);
                lines.0 += &vector.0;
                index += 1;
            }
            Err(error)
                if error.kind() == ErrorKind::UnhealthyReadout
                    && refused < SPARE_DEVICES + index =>
            {
                refused += 1;
            }
            Err(error) => {
                let cause =
                    format!("simulated device {index} does not work with this profile ({error})");
                return Err(Error::Refused(cause));
            }
        }
    }
    Ok(lines.0)
}

/// Two values from 0 to `most` that lie close together, of which the first `passes` and the second does
/// not. Both are `most` if that passes. It must pass at 0.
fn edge(most: f64, passes: impl Fn(f64) -> bool) -> (f64, f64) {
    const HALVINGS: usize = 14;
    if passes(most) {
        return (most, most);
    }
    let (mut low, mut high) = (0.0, most);
    for _ in 0..HALVINGS {
        let middle = 0.5 * (low + high);
        *(if passes(middle) { &mut low } else { &mut high }) = middle;
    }
    (low, high)
}

/// The most noise, up to `most` times the profile's, at which a device `opens`. It must without any.
fn most_noise<T>(
    most: f64,
    opens: impl Fn(f64) -> Result<T, pufkit_core::Error>,
) -> Result<f64, Error> {
    let (noise, _) = edge(most, |noise| opens(noise).is_ok());
    opens(noise).map_err(|error| Error::Refused(format!("it enrols, and then {error}")))?;
    Ok(noise)
}

fn check_impostor<T>(outcome: Result<T, pufkit_core::Error>) -> Result<(), Error> {
    match outcome {
        Err(pufkit_core::Error::NoKey) => Ok(()),
        Err(error) => Err(error.into()),
        Ok(_) => Err(Error::Refused("another device gave the same key".into())),
    }
}

/// A random source that appends what it gives to `log`.
fn recorded(rng: &mut impl Rng, log: &mut Vec<u8>) -> impl FnMut(&mut [u8]) -> Result<(), ()> {
    |bytes| {
        rng.fill_bytes(bytes);
        log.extend(&*bytes);
        Ok(())
    }
}

/// A random source that gives `log` again.
fn replayed(mut log: &[u8]) -> impl FnMut(&mut [u8]) -> std::io::Result<()> {
    move |bytes| std::io::Read::read_exact(&mut log, bytes)
}

/// What each node's label differs by from a codeword.
fn offsets(profile: &Profile, payload: &Payload<'_>) -> Result<Vec<u8>, Error> {
    let (core, mut offsets) = (profile.core(), vec![0; profile.nodes()]);
    let code = core.description().code()?;
    match core.description().scheme {
        Scheme::Conversion => conversion::read_offsets(code, payload.scheme_bits(), &mut offsets),
        _ => syndrome::read_offsets(code, payload.scheme_bits(), &mut offsets),
    }
    Ok(offsets)
}

/// The first vector has an empty context, and so an empty plaintext.
fn context(index: usize) -> String {
    match index {
        0 => String::new(),
        _ => format!("context {index}"),
    }
}

#[derive(Default)]
struct Lines(String);

impl Lines {
    fn list(&mut self, name: &str, items: impl IntoIterator<Item: Display>) {
        self.0 += name;
        self.0 += " =";
        for item in items {
            let _ = write!(self.0, " {item}");
        }
        self.0.push('\n');
    }

    fn hex(&mut self, name: &str, bytes: &[u8]) {
        self.list(name, [hex::encode(bytes)]);
    }

    /// With all their digits, so that single and double precision read the same numbers.
    fn floats(&mut self, name: &str, values: &[f32]) {
        self.list(name, values.iter().copied().map(f64::from));
    }

    fn enrolment(&mut self, random: &[u8], helper: &[u8]) {
        self.hex("random", random);
        self.hex("helper", helper);
        self.hex("helper_digest", &helper_digest(helper));
    }

    fn message(&mut self, code: Multilevel<'_>, labels: &[u8], offsets: &[u8]) {
        self.list("labels", labels);
        let mut inputs = Vec::from_iter(labels.iter().zip(offsets).map(|(label, own)| label ^ own));
        inverse_transform(&mut inputs);
        let mut message = vec![0; code.message_bits().div_ceil(8)];
        let mut writer = BitWriter::new(&mut message, 0);
        for bit in code.message(&inputs) {
            writer.push(bit.into(), 1);
        }
        self.hex("message", &message);
    }

    fn key(&mut self, secret: &Secret, index: usize) -> Result<(), Error> {
        let context = context(index);
        self.hex("context", context.as_bytes());
        self.hex(
            "key",
            Key::derive(secret, context.as_bytes(), None)?.as_bytes(),
        );
        Ok(())
    }

    fn wrapped(&mut self, secret: &Secret, index: usize, rng: &mut Generator) -> Result<(), Error> {
        let mut plaintext = vec![0; index * 37 % 200];
        rng.fill_bytes(&mut plaintext);
        let (mut wrapped, mut random) = (vec![0; plaintext.len() + wrap::OVERHEAD], Vec::new());
        let context = context(index);
        secret.wrap(
            context.as_bytes(),
            &plaintext,
            &mut recorded(rng, &mut random),
            &mut wrapped,
        )?;
        self.hex("plaintext", &plaintext);
        self.hex("wrap_random", &random);
        self.hex("wrapped", &wrapped);
        Ok(())
    }
}
