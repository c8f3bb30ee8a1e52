//! `.npy`, alone and inside `.npz`, and raw words.

#![no_main]

use pufkit_fuzz::reading::{read, tolerate_caught_panics, zipped};

libfuzzer_sys::fuzz_target!(init: tolerate_caught_panics(), |data: &[u8]| {
    if let [choice, bytes @ ..] = data {
        read(*choice, bytes);
        if bytes.starts_with(b"\x93NUMPY") && bytes.len() % 4 == 0 {
            read(*choice, &zipped(&[("counts.npy", bytes), ("csi.npy", bytes)]));
        }
    }
});
