//! Offers, as they are and with their lengths, digests and checksums repaired. Only a genuine one
//! may open.

#![no_main]

use std::{fs, path::Path, sync::LazyLock};

use pufkit::agree::{self, Offer, Policy};
use pufkit::data::{self, Trace};
use pufkit_fuzz::{repair_checksum, repair_length};

/// Each golden trace, with the offer that it opens.
static GOLDEN: LazyLock<[(Trace, Vec<u8>); 2]> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/pufkit/tests/golden-offers");
    ["levels.csv", "complex.npy"].map(|name| {
        let path = folder.join(name);
        let trace = data::read_trace(&path, &Default::default()).unwrap();
        (trace, fs::read(path.with_extension("offer")).unwrap())
    })
});

/// After its header, an offer holds a profile with its length, and helper data that names it.
fn repaired(data: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = data.to_vec();
    let (length, rest) = bytes.get_mut(6..)?.split_first_chunk_mut()?;
    let length = u32::from_le_bytes(*length) as usize;
    let (profile, helper) = rest.split_at_mut_checked(length)?;
    repair_length(profile, length);
    repair_checksum(profile, 32);
    let digest = profile.last_chunk::<32>()?;
    helper.get_mut(6..14)?.copy_from_slice(&digest[..8]);
    repair_checksum(helper, 4);
    Some(bytes)
}

libfuzzer_sys::fuzz_target!(init: {
    for (_, genuine) in &*GOLDEN {
        assert_eq!(repaired(genuine).as_ref(), Some(genuine), "the layout has changed");
    }
}, |data: &[u8]| {
    let _ = Offer::from_bytes(data);
    let Some(bytes) = repaired(data) else {
        return;
    };
    if let Ok(offer) = Offer::from_bytes(&bytes) {
        assert_eq!(offer.as_bytes(), bytes);
        for (trace, genuine) in &*GOLDEN {
            let accepted = agree::accept(trace, &offer, &Policy::default());
            assert_eq!(accepted.is_ok(), bytes == *genuine);
        }
    }
});
