//! Helper data, as it is and with its checksum repaired. Only the genuine one may give a key.

#![no_main]

use pufkit::{HelperData, Readout};
use pufkit_fuzz::{GOLDEN, repair_checksum};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut repaired = data.to_vec();
    repair_checksum(&mut repaired, 4);
    for helper in [data.to_vec(), repaired].map(HelperData::from_bytes) {
        for golden in &*GOLDEN {
            let readout = Readout::new(&golden.readout);
            let found = pufkit::reproduce(&golden.profile, &helper, &readout, None);
            assert_eq!(found.is_ok(), helper == golden.helper);
        }
    }
});
