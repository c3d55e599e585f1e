//! Options and observers.

use super::callbacks::{self, vineq_log_fn, vineq_progress_fn};
use super::constants::{self, vineq_status};
use super::handle::{self, vineq_solver};
use super::pointer::{self, text};
use std::ffi::{c_char, c_void};

/// Chooses the method by a VINEQ_METHOD_ constant, as the option method does by name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vineq_set_method(solver: *mut vineq_solver, method: i32) -> vineq_status {
    unsafe {
        handle::set(solver, |solver| {
            solver.set_method(constants::method(method)?);
            Ok(())
        })
    }
}

/// Sets an option from text. Letter case and surrounding blanks do not matter, and numbers may be
/// written as 1.0D-8. An unknown name is refused, with the nearest known one. docs/options.md lists
/// them all; the most used are method, tolerance (1e-8), residual_norm (max or euclidean),
/// max_iterations, time_limit (seconds), threads (1) and log_level (0).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vineq_set_option(
    solver: *mut vineq_solver,
    name: *const c_char,
    value: *const c_char,
) -> vineq_status {
    unsafe {
        handle::set(solver, |solver| {
            solver.set_option(&text("name", name)?, &text("value", value)?)
        })
    }
}

/// Sets an option whose value is a number, whole or not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vineq_set_real_option(
    solver: *mut vineq_solver,
    name: *const c_char,
    value: f64,
) -> vineq_status {
    unsafe { handle::set(solver, |solver| solver.set_real_option(&text("name", name)?, value)) }
}

/// Sets options from a file of `name value` or `name = value` lines, with comments after #, ! or *.
/// If any line is wrong or ambiguous, the message gives its number and no option changes. A file
/// over 1 MB is refused. docs/options.md has the format.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vineq_read_options(
    solver: *mut vineq_solver,
    path: *const c_char,
) -> vineq_status {
    unsafe { handle::set(solver, |solver| solver.read_options(pointer::path("path", path)?)) }
}

/// Sets a callback that sees every iterate and can stop the solve. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vineq_set_progress(
    solver: *mut vineq_solver,
    progress: vineq_progress_fn,
    user: *mut c_void,
) -> vineq_status {
    unsafe {
        handle::set(solver, |solver| {
            solver.set_progress(callbacks::progress(progress, user));
            Ok(())
        })
    }
}

/// Sets the receiver of the log, which is written when the option log_level is above 0. With NULL
/// the lines go to standard error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vineq_set_log(
    solver: *mut vineq_solver,
    log: vineq_log_fn,
    user: *mut c_void,
) -> vineq_status {
    unsafe {
        handle::set(solver, |solver| {
            solver.set_log(callbacks::log(log, user));
            Ok(())
        })
    }
}
