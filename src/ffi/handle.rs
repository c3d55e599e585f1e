//! What a C handle holds, and the one way into it.

use super::constants::*;
use super::guest::{self, Failure};
use crate::{Error, Solver};
use std::cell::UnsafeCell;
use std::ffi::{CStr, c_char};
use std::fmt::{self, Display, Write};
use std::sync::atomic::{AtomicBool, Ordering};

const NO_HANDLE: &CStr = c"solver is NULL; vineq_create gives no handle if n is below 1, \
    if index_base is not 0 or 1, or if memory runs out";
const BUSY: &CStr = c"the handle is busy inside another call, such as vineq_solve";
/// Any message of a successful solve fits, so that a repeated solve does not allocate.
const MESSAGE_ROOM: usize = 256;

/// A problem, its options, and the workspace that its solves share.
pub struct vineq_solver {
    /// Whoever sets this has `state` to itself. A callback that comes back in sees only the flag.
    busy: AtomicBool,
    state: UnsafeCell<State>,
}

pub(super) struct State {
    pub solver: Solver<'static>,
    /// Copies of the caller's arrays, which callbacks may read or write in the meantime.
    pub x: Vec<f64>,
    pub output: Vec<f64>,
    /// Of the last call other than a getter.
    pub message: Message,
    /// Of the last call, if that was a getter and failed.
    getter_message: Message,
}

/// Text that ends with NUL, or nothing.
#[derive(Default)]
pub(super) struct Message(Vec<u8>);

impl Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.try_reserve((text.len() + 1).max(MESSAGE_ROOM)).map_err(|_| fmt::Error)?;
        self.0.pop();
        self.0.extend_from_slice(text.as_bytes());
        self.0.push(0);
        Ok(())
    }
}

impl Message {
    /// Without memory the text is cut short.
    pub fn set(&mut self, text: impl Display) {
        self.0.clear();
        let _ = write!(self, "{text}");
    }

    fn get(&self) -> Option<*const c_char> {
        (!self.0.is_empty()).then_some(self.0.as_ptr().cast())
    }

    fn explain(&mut self, failure: &Failure) -> vineq_status {
        match failure {
            Failure::Refused(error) => self.set(error),
            Failure::Panic(payload) => {
                self.set(format_args!("internal error: {}", guest::panic_text(&**payload)))
            }
        }
        failure_code(failure)
    }
}

pub(super) fn failure_code(failure: &Failure) -> vineq_status {
    match failure {
        Failure::Refused(error) => error_code(error),
        Failure::Panic(_) => VINEQ_ERROR_INTERNAL,
    }
}

pub(super) fn create(solver: Solver<'static>) -> *mut vineq_solver {
    let state = State {
        solver,
        x: Vec::new(),
        output: Vec::new(),
        message: Message::default(),
        getter_message: Message::default(),
    };
    Box::into_raw(Box::new(vineq_solver { busy: false.into(), state: state.into() }))
}

pub(super) unsafe fn destroy(handle: *mut vineq_solver) {
    if unsafe { exclusively(handle, |_| ()) }.is_ok() {
        let _ = guest::in_library(|| {
            drop(unsafe { Box::from_raw(handle) });
            Ok(())
        });
    }
}

/// `body` must not unwind.
unsafe fn exclusively<T>(
    handle: *const vineq_solver,
    body: impl FnOnce(&mut State) -> T,
) -> Result<T, vineq_status> {
    let handle = unsafe { handle.as_ref() }.ok_or(VINEQ_ERROR_ARGUMENT)?;
    if handle.busy.swap(true, Ordering::Acquire) {
        return Err(VINEQ_ERROR_BUSY);
    }
    // SAFETY: the flag was clear, so there is no other reference to the state.
    let result = body(unsafe { &mut *handle.state.get() });
    handle.busy.store(false, Ordering::Release);
    Ok(result)
}

/// Runs a call that chooses its own status, and may set the message.
pub(super) unsafe fn run(
    handle: *mut vineq_solver,
    body: impl FnOnce(&mut State) -> Result<vineq_status, Error>,
) -> vineq_status {
    let call = |state: &mut State| {
        let result = guest::in_library(|| body(state));
        state.getter_message.0.clear();
        result.unwrap_or_else(|failure| state.message.explain(&failure))
    };
    unsafe { exclusively(handle, call) }.unwrap_or_else(|status| status)
}

/// Runs a setter.
pub(super) unsafe fn set(
    handle: *mut vineq_solver,
    body: impl FnOnce(&mut Solver<'static>) -> Result<(), Error>,
) -> vineq_status {
    let call = |state: &mut State| {
        body(&mut state.solver)?;
        state.message.0.clear();
        Ok(VINEQ_OK)
    };
    unsafe { run(handle, call) }
}

/// Runs a getter. It leaves the message of the solve in place.
pub(super) unsafe fn get(
    handle: *const vineq_solver,
    body: impl FnOnce(&Solver) -> Result<(), Error>,
) -> vineq_status {
    let call = |state: &mut State| match guest::in_library(|| body(&state.solver)) {
        Ok(()) => {
            state.getter_message.0.clear();
            VINEQ_OK
        }
        Err(failure) => state.getter_message.explain(&failure),
    };
    unsafe { exclusively(handle, call) }.unwrap_or_else(|status| status)
}

pub(super) unsafe fn message(handle: *const vineq_solver) -> *const c_char {
    match unsafe { exclusively(handle, |state| state.getter_message.get().or(state.message.get())) }
    {
        Ok(message) => message.unwrap_or(c"ok".as_ptr()),
        Err(VINEQ_ERROR_BUSY) => BUSY.as_ptr(),
        Err(_) => NO_HANDLE.as_ptr(),
    }
}
