//! Text tables, logs and patterns, JSON and Octave's text.

#![no_main]

use pufkit_fuzz::reading::read;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let [choice, bytes @ ..] = data {
        read(*choice, bytes);
    }
});
