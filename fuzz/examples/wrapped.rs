//! Wrapped secrets, as they are and with their length repaired. Only the genuine one may open,
//! and any bytes must survive wrapping.

#![no_main]

use pufkit_core::wrap::OVERHEAD;
use pufkit_fuzz::{CONTEXT, GOLDEN, repair_length};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut repaired = data.to_vec();
    repair_length(&mut repaired, data.len().saturating_sub(OVERHEAD));
    for golden in &*GOLDEN {
        for wrapped in [data, &repaired] {
            let opened = pufkit::unwrap(&golden.secret, CONTEXT, wrapped);
            assert_eq!(opened.is_ok(), wrapped == golden.wrapped);
        }
    }
    let (secret, (context, plaintext)) = (&GOLDEN[0].secret, data.split_at(data.len() / 3));
    let wrapped = pufkit::wrap(secret, context, plaintext).unwrap();
    assert_eq!(
        *pufkit::unwrap(secret, context, &wrapped).unwrap(),
        plaintext
    );
});
