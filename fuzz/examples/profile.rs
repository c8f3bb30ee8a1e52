//! Profiles in both forms. A binary one gets its length and digest repaired. The digest of a JSON
//! one is compared last, so it hides no other check from the fuzzer.

#![no_main]

use pufkit_fuzz::{exercise, repair_checksum, repair_length};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = pufkit_core::Profile::parse(data);
    let mut bytes = data.to_vec();
    let binary = data.starts_with(b"PUFP");
    if binary {
        repair_length(&mut bytes, data.len());
        repair_checksum(&mut bytes, 32);
    }
    if let Ok(profile) = pufkit::Profile::from_bytes(&bytes) {
        assert!(!binary || profile.as_bytes() == bytes);
        exercise(&profile);
    }
});
