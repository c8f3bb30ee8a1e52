//! A key store without a heap. The first boot enrols the device, pins its helper data and wraps a
//! credential. Each later boot reproduces the key under that pin and unwraps the credential.
//!
//! `PUFKIT_PROFILE` names the output of `pufkit export -o profile.rs`. The example prints its key
//! so that the host can compare it; a product never does.

#![no_std]
#![no_main]

use core::fmt::Display;

use pufkit_core::{Profile, Readout, Secret, helper_digest, wrap};
use pufkit_firmware as board;
use semihosting::{print, println};

include!(env!("PUFKIT_PROFILE"));

const CREDENTIAL_LEN: usize = 32;

/// A failure that has been reported.
struct Failed;

fn report(error: impl Display) -> Failed {
    println!("error {error}");
    Failed
}

fn print_hex(name: &str, bytes: &[u8]) {
    print!("{name} ");
    bytes.iter().for_each(|byte| print!("{byte:02x}"));
    println!();
}

// Functions that are not inlined take turns on the stack, which keeps it short.
#[inline(never)]
fn first_boot(
    profile: &Profile,
    readout: &Readout,
    workspace: &mut [u8],
) -> Result<Secret, Failed> {
    let mut helper = [0; PUF_PROFILE_HELPER_LEN];
    board::start_count();
    let secret = pufkit_core::enroll(profile, readout, &mut board::random, &mut helper, workspace);
    println!("instructions {}", board::instructions());
    let secret = secret.map_err(report)?;
    // No key may be used before its helper data is safe. The pin goes last, because it marks the
    // device as enrolled.
    board::store(c"helper.bin", &helper).map_err(report)?;
    if board::has_trusted_storage() {
        board::store_pin(&helper_digest(&helper)).map_err(report)?;
    }
    Ok(secret)
}

#[inline(never)]
fn later_boot(
    profile: &Profile,
    readout: &Readout,
    pin: Option<&[u8; 32]>,
    workspace: &mut [u8],
) -> Result<Secret, Failed> {
    let mut helper = [0; PUF_PROFILE_HELPER_LEN];
    board::load(c"helper.bin", &mut helper).map_err(report)?;
    board::start_count();
    let found = pufkit_core::reproduce(profile, &helper, readout, pin, workspace);
    println!("instructions {}", board::instructions());
    let found = found.map_err(report)?;
    println!("margin_db {}", found.health.margin_db as i32);
    Ok(found.secret)
}

#[inline(never)]
fn device_secret() -> Result<Secret, Failed> {
    let mut values = [0.0; PUF_PROFILE_RAW_VALUES];
    let mut workspace = [0; PUF_PROFILE_WORKSPACE_LEN];
    board::measure(c"readout.f32", &mut values, f32::from_le_bytes).map_err(report)?;
    let parsed = Profile::parse(PUF_PROFILE);
    let profile = parsed.as_ref().map_err(report)?;
    let (readout, pin) = (Readout::new(&values), board::pin().map_err(report)?);
    // Where there can be a pin, it alone decides: erasing the helper data must not enrol anew.
    let enrolled = if board::has_trusted_storage() {
        pin.is_some()
    } else {
        board::is_stored(c"helper.bin")
    };
    if enrolled {
        later_boot(profile, &readout, pin.as_ref(), &mut workspace)
    } else {
        first_boot(profile, &readout, &mut workspace)
    }
}

#[inline(never)]
fn use_secret(secret: &Secret) -> Result<(), Failed> {
    let mut key = [0; PUF_PROFILE_KEY_LEN];
    secret.derive(b"disk", &mut key).map_err(report)?;
    print_hex("key", &key);

    let mut credential = [0; CREDENTIAL_LEN];
    let mut wrapped = [0; CREDENTIAL_LEN + wrap::OVERHEAD];
    if board::is_stored(c"wrapped.bin") {
        board::load(c"wrapped.bin", &mut wrapped).map_err(report)?;
        let opened = secret.unwrap(b"credential", &wrapped, &mut credential);
        opened.map_err(report)?;
    } else {
        board::random(&mut credential).map_err(report)?;
        let sealed = secret.wrap(b"credential", &credential, &mut board::random, &mut wrapped);
        sealed.map_err(report)?;
        board::store(c"wrapped.bin", &wrapped).map_err(report)?;
    }
    print_hex("credential", &credential);
    Ok(())
}

#[inline(never)]
fn boot() -> Result<(), Failed> {
    use_secret(&device_secret()?)
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let result = boot();
    let ram = board::wipe_stack();
    println!("ram {ram}");
    semihosting::process::exit(result.is_err().into())
}

/// Printing the message would link the formatting of every type that a panic can show.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    semihosting::process::exit(101)
}
