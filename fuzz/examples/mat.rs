//! MAT-files of levels 4 and 5.

#![no_main]

use pufkit_fuzz::reading::read;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let [choice, bytes @ ..] = data {
        read(*choice, bytes);
    }
});
