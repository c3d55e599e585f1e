//! Merit functions and line searches.

pub(crate) mod search;
