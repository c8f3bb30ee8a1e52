//! Machine words: how raw arrays, `.npy`, `.mat` and packed hex strings store a number.

use std::io::Read;

use crate::{
    context::File,
    error::{Error, Result},
    spelling::Opt,
    values::{Values, Wiped},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Unsigned,
    Signed,
    Float,
}

/// The number that up to eight `bytes` make.
pub(crate) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
    match big_endian {
        true => bytes.iter().fold(0, append),
        false => bytes.iter().rev().fold(0, append),
    }
}

/// A type such as `u32be`.
#[derive(Clone, Copy)]
pub(crate) struct Word {
    kind: Kind,
    bytes: usize,
    big_endian: bool,
}

impl Word {
    pub(crate) fn new(kind: Kind, bytes: usize, big_endian: bool) -> Option<Self> {
        let exists = matches!(
            (kind, bytes),
            (_, 4 | 8) | (Kind::Unsigned | Kind::Signed, 1 | 2)
        );
        exists.then_some(Self {
            kind,
            bytes,
            big_endian,
        })
    }

    /// Parses the value of `option`. The byte order has no default.
    pub(crate) fn parse(option: Opt, text: &str) -> Result<Self> {
        let kinds = [Kind::Unsigned, Kind::Signed, Kind::Float];
        let sized =
            |kind| [1, 2, 4, 8].map(|bytes| [true, false].map(|big| Self::new(kind, bytes, big)));
        let mut all = kinds.into_iter().flat_map(sized).flatten().flatten();
        all.find(|word| word.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let cause = format!("'{text}' is not a type; give u8 or i8, or one of u16, i16, u32, i32, u64, i64, f32 and f64 followed by le or be");
            Error::option(option, cause)
        })
    }

    pub(crate) fn name(self) -> String {
        let kind = match self.kind {
            Kind::Unsigned => 'u',
            Kind::Signed => 'i',
            Kind::Float => 'f',
        };
        let order = match (self.bytes, self.big_endian) {
            (1, _) => "",
            (_, true) => "be",
            (_, false) => "le",
        };
        format!("{kind}{}{order}", 8 * self.bytes)
    }

    pub(crate) fn bytes(self) -> usize {
        self.bytes
    }

    /// Appends the whole words in `bytes`.
    pub(crate) fn decode(self, bytes: &[u8], values: &mut Values) {
        let unused = 64 - 8 * self.bytes;
        for word in bytes.chunks_exact(self.bytes) {
            let bits = unsigned(word, self.big_endian);
            values.push(match (self.kind, self.bytes) {
                (Kind::Unsigned, _) => bits as f64,
                (Kind::Signed, _) => ((bits << unused).cast_signed() >> unused) as f64,
                (Kind::Float, 4) => f64::from(f32::from_bits(bits as u32)),
                (Kind::Float, _) => f64::from_bits(bits),
            });
        }
    }

    /// The whole words in `bytes`, which have been counted against the limit.
    pub(crate) fn decoded(self, bytes: &[u8], file: File) -> Result<Values> {
        let mut values = Values::try_with_capacity(bytes.len() / self.bytes, file)?;
        self.decode(bytes, &mut values);
        Ok(values)
    }

    /// Decodes a stream to its end. It must hold exactly `expected` words, if that is given.
    pub(crate) fn read(
        self,
        mut stream: impl Read,
        expected: Option<usize>,
        file: File,
    ) -> Result<Values> {
        const CHUNK: usize = 1 << 16;
        file.store(expected.unwrap_or(0))?;
        let mut values = Values::default();
        let mut chunk = Wiped::from(vec![0; CHUNK]);
        let mut total = 0;
        loop {
            let filled = crate::source::fill(&mut stream, &mut chunk, file)?;
            total += filled;
            match expected {
                // A header is believed only once its first chunk has arrived in full.
                Some(count) if filled == CHUNK && values.is_empty() => {
                    values = Values::try_with_capacity(count, file)?;
                }
                Some(_) => {}
                None => file.store(filled / self.bytes)?,
            }
            values.try_reserve(filled / self.bytes, file)?;
            self.decode(&chunk[..filled], &mut values);
            if filled < CHUNK || expected.is_some_and(|count| values.len() > count) {
                break;
            }
        }
        let cause = match expected {
            Some(count) if values.len() < count => {
                format!(
                    "the header promises {count} values, but the file ends after {}",
                    values.len()
                )
            }
            Some(count) if total > count * self.bytes => {
                format!(
                    "data follows the {count} values that the header promises; save one array a file"
                )
            }
            None if total % self.bytes != 0 => format!(
                "{total} bytes are not a whole number of {} words",
                self.name()
            ),
            _ => return Ok(values),
        };
        Err(Error::malformed(file, cause))
    }
}
