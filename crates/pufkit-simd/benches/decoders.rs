//! Words a second of each decoder on the polar (1024, 512)  code, on one thread.
//!
//! Only decoding is timed: from the LLRs of fresh words, stored one after another, to their
//! messages. Arguments select the rows whose names contain them.

#[path = "../tests/kernels/bpsk.rs"]
mod bpsk;

use std::time::Duration;

use cpu_time::ThreadTime;
use pufkit_coding::polar::{self, Code, Llr as _};
use pufkit_simd::{Backend, BatchDecoder, ListDecoder, Llr, Output, PolarCode, Random};

use bpsk::{LENGTH, MESSAGE_BITS};

const WORDS: usize = 64;
const CRC_BITS: usize = 16;

struct Bench {
    backend: Backend,
    eb_n0_db: f32,
    code: PolarCode,
    /// The unfrozen inputs, ascending.
    free: Vec<usize>,
}

fn main() {
    let order = bpsk::order_5g().unwrap_or_else(|| {
        println!(
            "PUFKIT_SHARED is not set: the code is ordered by polarisation weight, not as in 5G"
        );
        let weight = |input: &usize| {
            (0..10)
                .map(|bit| (input >> bit & 1) as f64 * (f64::from(bit) / 4.0).exp2())
                .sum::<f64>()
        };
        let mut order: Vec<_> = (0..LENGTH).collect();
        order.sort_by(|a, b| weight(a).total_cmp(&weight(b)));
        order
    });
    let mut free = order[LENGTH - MESSAGE_BITS..].to_vec();
    free.sort_unstable();
    let mut bench = Bench {
        eb_n0_db: 2.5,
        backend: Backend::from_env().unwrap(),
        code: bpsk::code(&order),
        free,
    };
    println!("polar (1024, 512) on {}", bench.backend.name());
    bench.plain_sc();
    bench.batch_sc("sc-f32", |llr| llr);
    bench.batch_sc("sc-i16", i16::from_nats);
    bench.batch_sc("sc-i8", |llr| (4.0 * llr + 0.5f32.copysign(llr)) as i8);
    for list in [8, 32, 128] {
        bench.list(&format!("list-{list}"), list);
    }
    // Lists lose too few words at 2.5 dB for their error rates to be compared.
    bench.eb_n0_db = 1.5;
    for list in [8, 32] {
        bench.list(&format!("noisy-{list}"), list);
    }
}

impl Bench {
    /// Times `decode` on the words that `encode` makes of random messages, which it may change.
    fn measure<T>(
        &self,
        name: &str,
        encode: impl Fn(&mut [u8], &mut [u8]),
        quantise: impl Fn(f32) -> T,
        mut decode: impl FnMut(&[T], &mut [u8]),
    ) {
        let filters: Vec<_> = std::env::args()
            .skip(1)
            .filter(|argument| !argument.starts_with('-'))
            .collect();
        if !filters.is_empty() && !filters.iter().any(|filter| name.contains(filter)) {
            return;
        }
        let mut random = Random::new(self.backend, &[1]);
        let (mut codewords, mut found) = (vec![0; WORDS * LENGTH], vec![0; WORDS * MESSAGE_BITS]);
        let (mut words, mut errors, mut spent) = (0, 0, Duration::ZERO);
        let start = ThreadTime::now();
        while start.elapsed() < Duration::from_secs(1) {
            let mut messages = bpsk::random_bits(&mut random, found.len());
            encode(&mut messages, &mut codewords);
            let llrs: Vec<_> = bpsk::send(&mut random, &codewords, self.eb_n0_db)
                .into_iter()
                .map(&quantise)
                .collect();
            let timer = ThreadTime::now();
            decode(&llrs, &mut found);
            spent += timer.elapsed();
            errors += bpsk::word_errors(&messages, &found);
            words += WORDS;
        }
        let (speed, rate) = (
            words as f64 / spent.as_secs_f64(),
            errors as f64 / words as f64,
        );
        println!(
            "{name:10} {speed:10.0} words/s   error rate {rate:.2e} ({errors} of {words}) at {} dB",
            self.eb_n0_db
        );
    }

    fn encode(&self, messages: &[u8], codewords: &mut [u8]) {
        self.code.encode_words(messages, codewords).unwrap();
    }

    fn read_free(&self, word: &[u8], message: &mut [u8]) {
        message
            .iter_mut()
            .zip(&self.free)
            .for_each(|(bit, &input)| *bit = word[input]);
    }

    fn plain_sc(&self) {
        let mut frozen = [0xff; LENGTH / 8];
        self.free
            .iter()
            .for_each(|input| frozen[input / 8] ^= 1 << (input % 8));
        let code = Code::new(LENGTH, &frozen).unwrap();
        let (mut scratch, mut word) = (vec![0; polar::scratch_len(LENGTH)], [0; LENGTH]);
        let decode = |llrs: &[i16], messages: &mut [u8]| {
            for (llrs, message) in llrs.chunks(LENGTH).zip(messages.chunks_mut(MESSAGE_BITS)) {
                polar::sc::decode(code, llrs, &mut scratch, &mut word);
                polar::inverse_transform(&mut word);
                self.read_free(&word, message);
            }
        };
        self.measure(
            "plain-sc",
            |messages, words| self.encode(messages, words),
            i16::from_nats,
            decode,
        );
    }

    fn batch_sc<T: Llr>(&self, name: &str, quantise: impl Fn(f32) -> T) {
        let mut decoder = BatchDecoder::new(self.backend, LENGTH);
        let decode = |llrs: &[T], messages: &mut [u8]| {
            decoder
                .decode_words(&self.code, llrs, Output::Message, messages)
                .unwrap()
        };
        self.measure(
            name,
            |messages, words| self.encode(messages, words),
            quantise,
            decode,
        );
    }

    /// As other list decoders are measured: the code is systematic, and a CRC in the last 16 of
    /// its 512 bits picks the path.
    fn list(&self, name: &str, list: usize) {
        let encode = |messages: &mut [u8], codewords: &mut [u8]| {
            for message in messages.chunks_mut(MESSAGE_BITS) {
                let (payload, check) = message.split_at_mut(MESSAGE_BITS - CRC_BITS);
                let crc = crc(payload);
                check
                    .iter_mut()
                    .rev()
                    .enumerate()
                    .for_each(|(i, bit)| *bit = (crc >> i) as u8 & 1);
            }
            // Encoding twice puts the message at the unfrozen positions of the codeword.
            self.encode(messages, codewords);
            let mut inputs = messages.to_vec();
            for (word, inputs) in codewords
                .chunks(LENGTH)
                .zip(inputs.chunks_mut(MESSAGE_BITS))
            {
                self.read_free(word, inputs);
            }
            self.encode(&inputs, codewords);
        };
        let mut decoder = ListDecoder::new(self.backend, LENGTH, list).unwrap();
        let decode = |llrs: &[i16], messages: &mut [u8]| {
            for (llrs, message) in llrs.chunks(LENGTH).zip(messages.chunks_mut(MESSAGE_BITS)) {
                decoder.decode(&self.code, llrs);
                let (decided, lanes) = (decoder.decided(), decoder.lanes());
                for path in decoder.paths() {
                    message
                        .iter_mut()
                        .zip(&self.free)
                        .for_each(|(bit, &i)| *bit = decided[i * lanes + path.lane] as u8);
                    if crc(message) == 0 {
                        break;
                    }
                }
            }
        };
        self.measure(name, encode, i16::from_nats, decode);
    }
}

/// CRC-16-CCITT.
fn crc(bits: &[u8]) -> u16 {
    bits.iter().fold(0, |crc, &bit| {
        (crc << 1) ^ (0x1021 * ((crc >> 15) ^ u16::from(bit)))
    })
}
