//! What every call does on its way in and out: check, contain a panic, wipe, and report.

use zeroize::Zeroize;

use crate::arguments::{Arguments, Region};
use crate::status::{Failure, PUFKIT_OK, Status};

/// Runs `body` if all regions pass their checks. The last of the `outputs` is the diagnosis.
///
/// Each region that passes must be memory that the caller really lent.
pub unsafe fn call(
    inputs: &[Region],
    outputs: &[Region],
    body: &mut dyn FnMut() -> Result<(), Failure>,
) -> Status {
    let arguments = Arguments { inputs, outputs };
    let result = arguments.check().and_then(|()| contained(body));
    for (index, output) in outputs.iter().enumerate() {
        let is_diagnosis = index + 1 == outputs.len();
        if (is_diagnosis || result.is_err()) && arguments.check_output(index).is_ok() {
            // SAFETY: it was just checked, and the body's references ended with it.
            let bytes = unsafe { output.zeroed() };
            bytes.zeroize();
            if let (true, Err(failure)) = (is_diagnosis, &result) {
                failure.describe(bytes);
            }
        }
    }
    result.map_or_else(|failure| failure.status(), |()| PUFKIT_OK)
}

#[cfg(not(target_os = "none"))]
fn contained(body: &mut dyn FnMut() -> Result<(), Failure>) -> Result<(), Failure> {
    // Whatever the body left half written is wiped before anyone reads it.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(body)).unwrap_or(Err(Failure::Panic))
}

#[cfg(target_os = "none")]
fn contained(body: &mut dyn FnMut() -> Result<(), Failure>) -> Result<(), Failure> {
    body()
}

#[cfg(target_os = "none")]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    // SAFETY: the header tells the firmware to define it, with this signature.
    unsafe { pufkit_fatal() };
    loop {
        core::hint::spin_loop();
    }
}

unsafe extern "C" {
    /// Firmware without an operating system must define this. It is called in place of returning
    /// `PUFKIT_INTERNAL`, and should wipe RAM and reset. If it returns, the library spins.
    #[cfg_attr(not(target_os = "none"), allow(dead_code))]
    pub fn pufkit_fatal();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::status::PUFKIT_INTERNAL;

    #[test]
    fn a_panic_becomes_a_status_and_wipes_the_outputs() {
        let (mut key, mut why) = ([0u8; 16], [0xffu8; 12]);
        let outputs = [
            Region::of("key", key.as_mut_ptr(), key.len()),
            Region::of("why", why.as_mut_ptr(), why.len()),
        ];
        // SAFETY: both regions are local arrays, and the body runs after their checks.
        let status = unsafe {
            call(&[], &outputs, &mut || {
                outputs[0].zeroed().fill(7);
                panic!("half way")
            })
        };
        assert_eq!((status, key), (PUFKIT_INTERNAL, [0; 16]));
        assert_eq!(&why, b"a bug in pu\0");
    }
}
