//! Merit functions and line searches.

pub(crate) mod descent;
pub(crate) mod fischer;
pub(crate) mod gap;
pub(crate) mod progress;
pub(crate) mod search;
