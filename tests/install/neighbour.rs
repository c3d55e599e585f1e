//! Another Rust static library, with a runtime of its own, for a host that links both.

/// Returns 1 if this library can still catch its own panic.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_unwinds() -> i32 {
    i32::from(std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(()))).is_err())
}
