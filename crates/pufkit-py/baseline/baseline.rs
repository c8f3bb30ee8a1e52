//! The Rust side of `python/benches/decoding.py`.
//!
//! The arguments are the length, the list size and the number of passes. Standard input holds the
//! frozen mask, a byte an input, and then the LLRs as `f32`. It prints the processor time of the
//! passes and the number of ones in the messages. The decoder and the output are allocated once
//! and the LLRs are not checked, which is as fast as a Rust caller gets.

use std::error::Error;
use std::io::Read;

use cpu_time::ThreadTime;
use pufkit_coding::polar::Llr as _;
use pufkit_simd::{Backend, BatchDecoder, ListDecoder, Output, PolarCode};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Result<Vec<usize>, _> = std::env::args().skip(1).map(|a| a.parse()).collect();
    let [length, list, passes] = arguments?[..] else {
        return Err("give the length, the list size and the number of passes".into());
    };
    let mut input = Vec::new();
    std::io::stdin().read_to_end(&mut input)?;
    let (frozen, llrs) = input.split_at_checked(length).ok_or("no frozen mask")?;
    let llrs = llrs.as_chunks().0.iter();
    let llrs: Vec<_> = llrs.map(|&bytes| f32::from_ne_bytes(bytes)).collect();
    let units: Vec<_> = llrs.iter().map(|&llr| i16::from_nats(llr)).collect();

    let (code, backend) = (
        PolarCode::new(length, |i| frozen[i] != 0)?,
        Backend::from_env()?,
    );
    let mut sc = BatchDecoder::new(backend, length);
    let mut lists = ListDecoder::new(backend, length, list)?;
    let mut messages = vec![0; llrs.len() / length * code.message_bits()];
    let mut pass = || match list {
        1 => sc.decode_words(&code, &llrs, Output::Message, &mut messages),
        _ => lists.decode_words(&code, &units, Output::Message, &mut messages),
    };
    pass()?;
    let start = ThreadTime::now();
    (0..passes).try_for_each(|_| pass())?;
    let seconds = start.elapsed().as_secs_f64();
    let ones = messages.iter().filter(|&&bit| bit == 1).count();
    println!("{seconds} {ones}");
    Ok(())
}
