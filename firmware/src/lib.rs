//! What the example needs of the board. QEMU has no PUF, flash or random generator, so files of
//! the host stand in for them, through semihosting. A port replaces this file.

#![no_std]

use core::ffi::CStr;

use cortex_m_rt::STACK_PAINT_VALUE;
use semihosting::fs::File;
use semihosting::io::{self, Read};

/// Fills `bytes` from the start of the file `name`.
pub fn load(name: &CStr, bytes: &mut [u8]) -> io::Result<()> {
    File::open(name)?.read_exact(bytes)
}

/// Writes the file `name`.
pub fn store(name: &CStr, bytes: &[u8]) -> io::Result<()> {
    semihosting::fs::write(name, bytes)
}

/// Whether the file `name` is there.
pub fn is_stored(name: &CStr) -> bool {
    File::open(name).is_ok()
}

/// Whether the board has storage that an attacker cannot write: fuses, or a locked page of flash.
/// Here that is the file `pin.bin`, and the file `no-trusted-storage` makes a board without any.
pub fn has_trusted_storage() -> bool {
    !is_stored(c"no-trusted-storage")
}

/// The digest of the helper data from trusted storage, or `None` while none is stored.
pub fn pin() -> io::Result<Option<[u8; 32]>> {
    if !has_trusted_storage() || !is_stored(c"pin.bin") {
        return Ok(None);
    }
    let mut pin = [0; 32];
    load(c"pin.bin", &mut pin).map(|()| Some(pin))
}

/// Writes the digest of the helper data to trusted storage.
pub fn store_pin(pin: &[u8; 32]) -> io::Result<()> {
    store(c"pin.bin", pin)
}

/// Fills `bytes` from the host's random generator.
pub fn random(bytes: &mut [u8]) -> io::Result<()> {
    load(c"/dev/urandom", bytes)
}

/// Reads the PUF: the numbers in the file `name`, as `parse` makes them of their bytes.
pub fn measure<T, const N: usize>(
    name: &CStr,
    values: &mut [T],
    parse: impl Fn([u8; N]) -> T,
) -> io::Result<()> {
    let mut file = File::open(name)?;
    for value in values {
        let mut bytes = [0; N];
        file.read_exact(&mut bytes)?;
        *value = parse(bytes);
    }
    Ok(())
}

/// The board's first timer: control, value and reload registers. It counts down at 25 MHz.
const TIMER: *mut u32 = 0x4000_0000 as *mut u32;

/// Starts counting instructions.
pub fn start_count() {
    for (register, value) in [(2, u32::MAX), (1, u32::MAX), (0, 1)] {
        // SAFETY: these are the timer's registers, and nothing else uses it.
        unsafe { TIMER.add(register).write_volatile(value) };
    }
}

/// The instructions since [`start_count`], to within 40, if QEMU runs with `-icount shift=0`.
pub fn instructions() -> u32 {
    // SAFETY: reading the timer's value has no effect.
    let ticks = u32::MAX - unsafe { TIMER.add(1).read_volatile() };
    ticks.saturating_mul(40)
}

unsafe extern "C" {
    static _ram_start: u32;
    static mut _stack_end: u32;
    static _stack_start: u32;
}

/// Wipes all stack below the caller's, where the compiler may have left copies of secrets.
/// Returns the RAM used since reset: static data, and the stack down to its deepest point.
#[inline(always)] // A frame of its own would hide what lay there before.
pub fn wipe_stack() -> usize {
    let bottom = &raw mut _stack_end;
    let mut deepest = bottom;
    // SAFETY: the linker gives the stack all RAM from `_stack_end` up. Nothing below the stack
    // pointer is live, no interrupt is enabled, and the loop itself uses no stack.
    unsafe {
        while deepest.read_volatile() == STACK_PAINT_VALUE {
            deepest = deepest.add(1);
        }
        core::arch::asm!(
            "2: str {zero}, [{word}], #4",
            "cmp sp, {word}",
            "bhi 2b",
            zero = in(reg) 0,
            word = inout(reg) deepest => _,
        );
    }
    let statics = bottom.addr() - (&raw const _ram_start).addr();
    statics + (&raw const _stack_start).addr() - deepest.addr()
}
