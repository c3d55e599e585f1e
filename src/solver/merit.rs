//! Merit functions at a point, for users who run their own loop.
