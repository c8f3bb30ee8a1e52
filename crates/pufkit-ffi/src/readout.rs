//! What the hardware gives: raw values, and random bytes.

use core::alloc::Layout;
use core::ffi::c_void;

use crate::arguments::Region;
use crate::status::Failure;

/// Raw values are `uint16_t`.
pub const PUFKIT_U16: u32 = 1;
/// Raw values are `int16_t`.
pub const PUFKIT_I16: u32 = 2;
/// Raw values are `uint32_t`.
pub const PUFKIT_U32: u32 = 3;
/// Raw values are `int32_t`.
pub const PUFKIT_I32: u32 = 4;
/// Raw values are `float`.
pub const PUFKIT_F32: u32 = 5;
/// Raw values are `double`.
pub const PUFKIT_F64: u32 = 6;

/// One device's raw values. They are as secret as the key: wipe them after the call.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Readout {
    /// The values, aligned for their type.
    pub values: *const c_void,
    /// The number of values, over all repeats.
    pub count: usize,
    /// The number of readouts, which lie one after another and are averaged. At least 1.
    pub repeats: usize,
    /// One of `PUFKIT_U16` to `PUFKIT_F64`.
    pub sample_type: u32,
}

/// A cryptographic random generator. It fills all `len` bytes and returns 0, or else returns
/// another value. `state` is the caller's own. It must return normally, not throw or jump.
pub type RandomFn =
    Option<unsafe extern "C" fn(state: *mut c_void, bytes: *mut u8, len: usize) -> i32>;

/// The caller's generator as a closure, which must be used only during the call that gave it.
pub unsafe fn random_source(
    random: RandomFn,
    state: *mut c_void,
) -> Result<impl FnMut(&mut [u8]) -> Result<(), ()>, Failure> {
    let random = random.ok_or(Failure::Argument("random", "is NULL"))?;
    Ok(move |bytes: &mut [u8]| {
        // A generator that writes nothing must not leave earlier contents to pass as random.
        bytes.fill(0);
        // SAFETY: the caller vouches for the function and its state; the bytes are ours.
        let status = unsafe { random(state, bytes.as_mut_ptr(), bytes.len()) };
        (status == 0).then_some(()).ok_or(())
    })
}

/// A caller's readout whose description was read, and whose values are not yet checked.
pub struct Values {
    /// The description, and the values where it is sound.
    pub regions: [Region; 2],
    repeats: usize,
    /// 0 if the description cannot be read.
    sample_type: u32,
}

impl Values {
    /// Reads the description at `readout`, which must be null or valid.
    pub unsafe fn locate(readout: *const Readout) -> Self {
        let outer = Region::of(&"readout", readout, 1);
        let mut values = Self {
            regions: [outer; 2],
            repeats: 0,
            sample_type: 0,
        };
        if outer.check().is_ok() {
            // SAFETY: it is non-null and aligned.
            let readout = unsafe { &*readout };
            let item = match readout.sample_type {
                PUFKIT_U16 | PUFKIT_I16 => Layout::new::<u16>(),
                PUFKIT_U32 | PUFKIT_I32 | PUFKIT_F32 => Layout::new::<u32>(),
                PUFKIT_F64 => Layout::new::<f64>(),
                _ => return values,
            };
            let start = readout.values.cast();
            values.regions[1] = Region::of_items(&"readout->values", start, readout.count, item);
            values.repeats = readout.repeats;
            values.sample_type = readout.sample_type;
        }
        values
    }

    /// The values. Both regions must have passed their checks.
    pub unsafe fn borrow(&self) -> Result<pufkit_core::Readout<'_>, Failure> {
        use pufkit_core::Readout;

        let (values, repeats) = (&self.regions[1], self.repeats);
        // SAFETY: by this function's own condition; the region was made for this type.
        let readout = unsafe {
            match self.sample_type {
                PUFKIT_U16 => Readout::repeated::<u16>(values.read(), repeats),
                PUFKIT_I16 => Readout::repeated::<i16>(values.read(), repeats),
                PUFKIT_U32 => Readout::repeated::<u32>(values.read(), repeats),
                PUFKIT_I32 => Readout::repeated::<i32>(values.read(), repeats),
                PUFKIT_F32 => Readout::repeated::<f32>(values.read(), repeats),
                PUFKIT_F64 => Readout::repeated::<f64>(values.read(), repeats),
                _ => return Err(Failure::Argument("readout->sample_type", "is unknown")),
            }
        };
        match repeats {
            0 => Err(Failure::Argument("readout->repeats", "must be at least 1")),
            _ => Ok(readout),
        }
    }
}
