//! Merit functions and line searches.

pub(crate) mod fischer;
pub(crate) mod search;
