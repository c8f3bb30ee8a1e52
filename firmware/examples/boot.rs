//! A boot loader's key, in constant time and without floating point. The first boot enrols the
//! device and pins its helper data. Each later boot reproduces the key under that pin.
//!
//! `PUFKIT_TABLES` names the output of `pufkit export --integer -o tables.rs`. The example prints
//! its key so that the host can compare it; a product never does.

#![no_std]
#![no_main]

use pufkit_core::{Readout, ct, helper_digest};
use pufkit_firmware as board;
use semihosting::{print, println};

include!(env!("PUFKIT_TABLES"));

#[inline(never)] // Its secrets lie below the frame from which the stack is wiped.
fn boot() -> Option<()> {
    let mut counts = [0; PUF_TABLES_RAW_VALUES];
    let mut helper = [0; PUF_TABLES_HELPER_LEN];
    let mut workspace = [0; PUF_TABLES_WORKSPACE_LEN];
    board::measure(c"readout.bin", &mut counts, u16::from_le_bytes).ok()?;
    let (tables, readout) = (ct::Tables::parse(PUF_TABLES).ok()?, Readout::new(&counts));

    // The pin alone decides: erasing the helper data must not enrol anew.
    let secret = if let Some(pin) = board::pin().ok()? {
        board::load(c"helper.bin", &mut helper).ok()?;
        ct::reproduce(&tables, &helper, &readout, Some(&pin), &mut workspace, None).ok()?
    } else {
        let random = &mut board::random;
        let secret = ct::enroll(&tables, &readout, random, &mut helper, &mut workspace).ok()?;
        // No key may be used before its helper data is safe. The pin goes last.
        board::store(c"helper.bin", &helper).ok()?;
        board::store_pin(&helper_digest(&helper)).ok()?;
        secret
    };
    let mut key = [0; PUF_TABLES_KEY_LEN];
    secret.derive(b"disk", &mut key).ok()?;
    print!("key ");
    key.iter().for_each(|byte| print!("{byte:02x}"));
    println!();
    Some(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let result = boot();
    board::wipe_stack();
    semihosting::process::exit(result.is_none().into())
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    semihosting::process::exit(101)
}
