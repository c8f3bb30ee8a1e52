//! Text encodings: byte-order marks, UTF-16 and UTF-32, and `encoding`.

use std::io::{self, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{
    context::File,
    error::{Error, Result},
    source::Stream,
    spelling::Opt::*,
    values::Wiped,
};

/// Turns a stream into UTF-8 if its start or `encoding` shows that it is something else.
pub(super) fn to_utf8<'a>(start: &[u8], stream: Stream<'a>, file: File) -> Result<Stream<'a>> {
    if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
        return Err(Error::malformed(file, "it is UTF-32; save it as UTF-8"));
    }
    let stated = file.options.encoding.as_ref().map(|label| {
        let unknown = || {
            Error::option(
                ENCODING,
                format!("'{label}' is not known; try utf-16le, windows-1252 or shift_jis"),
            )
        };
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown)
    });
    let marked = Encoding::for_bom(start).map(|(encoding, _)| encoding);
    let encoding = marked
        .or(stated.transpose()?)
        .or_else(|| unmarked_utf16(start))
        .unwrap_or(UTF_8);
    if encoding != UTF_8 {
        let decoder = Some(encoding.new_decoder_with_bom_removal());
        return Ok(Box::new(Decoded {
            stream,
            decoder,
            input: Wiped::from(vec![0; 1 << 14]),
            output: Wiped::default(),
            pending: 0..0,
        }));
    }
    // A serial capture may hold a few stray bytes, which pattern passes over.
    let controls = start
        .iter()
        .filter(|byte| matches!(byte, 0..=8 | 14..=25 | 28..=31))
        .count();
    if controls * 16 > start.len() && file.options.pattern.is_none() && !file.options.sram {
        let mend = format!(
            "for a raw array give its type, such as {}",
            BINARY.with("u16le")
        );
        return Err(Error::ambiguous(
            file,
            "it is neither text nor a known binary format",
            mend,
        ));
    }
    Ok(stream)
}

/// In UTF-16, every other byte of digits and separators is zero.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let units = start.as_chunks::<2>().0;
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let mostly_ascii = |low: usize| {
        10 * units
            .iter()
            .filter(|unit| is_text(unit[low]) && unit[1 - low] == 0)
            .count()
            > 9 * units.len()
    };
    [UTF_16LE, UTF_16BE]
        .into_iter()
        .enumerate()
        .find_map(|(low, encoding)| mostly_ascii(low).then_some(encoding))
}

struct Decoded<'a> {
    stream: Stream<'a>,
    /// `None` once the stream has ended.
    decoder: Option<Decoder>,
    input: Wiped<u8>,
    output: Wiped<u8>,
    pending: std::ops::Range<usize>,
}

impl Read for Decoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.pending.is_empty() {
            let Some(decoder) = &mut self.decoder else {
                return Ok(0);
            };
            let read = self.stream.read(&mut self.input)?;
            let enough = decoder
                .max_utf8_buffer_length(read)
                .ok_or(io::ErrorKind::OutOfMemory)?;
            self.output.grow_to(enough, 0);
            // A damaged character becomes U+FFFD, which no number contains.
            let (_, _, written, _) =
                decoder.decode_to_utf8(&self.input[..read], &mut self.output, read == 0);
            self.pending = 0..written;
            if read == 0 {
                self.decoder = None;
            }
        }
        let count = (&self.output[self.pending.clone()]).read(buffer)?;
        self.pending.start += count;
        Ok(count)
    }
}
