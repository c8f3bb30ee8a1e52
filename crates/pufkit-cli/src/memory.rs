//! Ends the command with an error when memory runs out, where Rust would abort it.
//!
//! Only an allocator learns of every such failure, and writing one takes `unsafe`. This one passes
//! each call to the system's.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

/// `memory`, unless the system had none. Nothing here allocates or unwinds.
fn granted(memory: *mut u8) -> *mut u8 {
    const MESSAGE: &[u8] = b"error: out of memory; give the command more, or take less of the measurements with --devices, --readouts or --bytes\n";
    if memory.is_null() {
        let _ = std::io::stderr().write_all(MESSAGE);
        std::process::exit(2);
    }
    memory
}

// SAFETY: Each method returns what the same method of `System` returns for the same arguments.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller's promises are those that `System` needs.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: As for `alloc`.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: As for `alloc`, and `memory` came from `System`.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: As for `realloc`.
        unsafe { System.dealloc(memory, layout) }
    }
}
