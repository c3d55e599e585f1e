//! The C interface, and the crate's only unsafe code.
//!
//! The doc comments of the `pub` items here become `include/vineq.h`. Every exported function has
//! the same safety contract: each pointer is NULL, or valid as that header describes it.

#![allow(unsafe_code, non_camel_case_types)]

mod callbacks;
mod constants;
mod float;
mod guest;
mod handle;
mod pointer;

// The exported functions, in the header's order.

mod lifecycle;

mod model;

mod sets;

mod options;

mod solve;

mod merit;

#[cfg(test)]
mod tests;
