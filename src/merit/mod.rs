//! Merit functions and line searches.

pub(crate) mod fischer;
pub(crate) mod gap;
pub(crate) mod search;
