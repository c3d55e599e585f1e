//! Handles, statuses and messages.

use super::constants::{self, VINEQ_ERROR_ARGUMENT, VINEQ_OK, vineq_status};
use super::guest;
use super::handle::{self, vineq_solver};
use super::pointer::natural;
use crate::Solver;
use std::ffi::c_char;

/// The library's version, as "major.minor.patch".
#[unsafe(no_mangle)]
pub extern "C" fn vineq_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The name of a status, such as "VINEQ_STALLED", or "unknown status". The string is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn vineq_status_name(status: vineq_status) -> *const c_char {
    constants::status_name(status).as_ptr()
}

/// Makes a handle for n >= 1 variables. index_base is 0 or 1. On failure `*solver` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vineq_create(
    n: i32,
    index_base: i32,
    solver: *mut *mut vineq_solver,
) -> vineq_status {
    if solver.is_null() {
        return VINEQ_ERROR_ARGUMENT;
    }
    let created = guest::in_library(|| {
        let base = constants::index_base(index_base)?;
        Solver::with_index_base(natural("n", n)?, base).map(handle::create)
    });
    let (handle, status) = match created {
        Ok(handle) => (handle, VINEQ_OK),
        Err(failure) => (std::ptr::null_mut(), handle::failure_code(&failure)),
    };
    unsafe { solver.write(handle) };
    status
}

/// Frees a handle and ends its threads. NULL does nothing. So does a call from one of the handle's
/// own callbacks: the handle is busy, and stays yours to destroy afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vineq_destroy(solver: *mut vineq_solver) {
    unsafe { handle::destroy(solver) }
}

/// Why the last call on this handle ended as it did, in UTF-8; after a failed solve, several lines.
/// A vineq_get_ call that succeeds does not count, so the message of a solve outlasts it. Never
/// NULL, even for a NULL handle. Valid until the next call on this handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vineq_message(solver: *const vineq_solver) -> *const c_char {
    unsafe { handle::message(solver) }
}
