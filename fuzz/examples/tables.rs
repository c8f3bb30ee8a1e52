//! Integer tables of both kinds, with their length and checksum repaired. Tables that are accepted
//! must serve to enrol and to reproduce, and then give the enrolled secret or none.

#![no_main]

use pufkit_core::{Error, Readout, Secret, ct};
use pufkit_fuzz::GOLDEN;

/// Longer decodings would starve the parser of runs.
const MOST_NODES: usize = 1024;

fn repaired(data: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = data.to_vec();
    *bytes.get_mut(8..)?.first_chunk_mut()? = (data.len() as u32).to_le_bytes();
    let (body, checksum) = bytes.split_last_chunk_mut()?;
    let (mut sum, mut sums) = (1u32, 0u32);
    for word in body.as_chunks().0 {
        sum = sum.wrapping_add(u32::from_le_bytes(*word));
        sums = sums.rotate_left(1).wrapping_add(sum);
    }
    *checksum = (u64::from(sums) << 32 | u64::from(sum)).to_le_bytes();
    Some(bytes)
}

/// The same bytes at each call, so that a failing input fails again.
fn fixed_noise(bytes: &mut [u8]) -> Result<(), ()> {
    for (index, chunk) in bytes.chunks_mut(32).enumerate() {
        chunk.copy_from_slice(&pufkit_core::helper_digest(&index.to_le_bytes())[..chunk.len()]);
    }
    Ok(())
}

fn assert_agree(enrolled: &Result<Secret, Error>, found: Result<Secret, Error>) {
    let key = |secret: &Secret| {
        let mut key = [0; 16];
        secret.derive(b"", &mut key).map(|()| key)
    };
    if let Ok(found) = found {
        assert_eq!(key(enrolled.as_ref().unwrap()), key(&found));
    }
}

fn analog(tables: &ct::Tables<'_>) {
    let mut readouts = GOLDEN.iter().map(|golden| &golden.readout);
    let fitting = readouts.find(|readout| readout.len() == tables.raw_values());
    let readout = Readout::new(fitting.unwrap_or(&GOLDEN[0].readout));
    let helper = &mut vec![0; tables.helper_len()];
    let workspace = &mut vec![0; tables.workspace_len()];
    let enrolled = ct::enroll(tables, &readout, &mut fixed_noise, helper, workspace);
    let found = ct::reproduce(tables, helper, &readout, None, workspace, Some(&mut 0));
    assert_agree(&enrolled, found);
}

fn one_bit(tables: &ct::bits::Tables<'_>) {
    let mut memory = vec![0; tables.memory_len()];
    fixed_noise(&mut memory).unwrap();
    let mut boots = memory.repeat(tables.enrol_boots());
    // Boots must differ, as real ones do.
    for byte in boots.iter_mut().step_by(7) {
        *byte ^= 1;
    }
    let helper = &mut vec![0; tables.helper_len()];
    let workspace = &mut vec![0; tables.workspace_len()];
    let enrolled = ct::bits::enroll(tables, &boots, &mut fixed_noise, helper, workspace);
    let found = ct::bits::reproduce(tables, helper, &memory, None, workspace, Some(&mut 0));
    assert_agree(&enrolled, found);
}

libfuzzer_sys::fuzz_target!(init: {
    let genuine = include_bytes!("../../crates/pufkit/tests/golden/sram.tables");
    assert_eq!(repaired(genuine).unwrap(), genuine, "the layout has changed");
}, |data: &[u8]| {
    let _ = (ct::Tables::parse(data), ct::bits::Tables::parse(data));
    let Some(bytes) = repaired(data) else {
        return;
    };
    if let Ok(tables) = ct::Tables::parse(&bytes)
        && tables.nodes() <= MOST_NODES
    {
        analog(&tables);
    }
    if let Ok(tables) = ct::bits::Tables::parse(&bytes)
        && tables.memory_len() <= MOST_NODES
    {
        one_bit(&tables);
    }
});
