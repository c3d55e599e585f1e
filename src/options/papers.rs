//! The parameters of the papers' methods.

use super::table::{Flag, Group, option_group};

option_group!(Josephy {
    /// Starts with the nonsmooth Newton phase.
    preprocess: bool = "josephy.preprocess", "true", Flag;
});

#[derive(Clone, Default)]
pub(crate) struct Papers {
    pub josephy: Josephy,
}

impl Papers {
    pub fn groups(&mut self) -> impl Iterator<Item = &mut dyn Group> {
        [&mut self.josephy as &mut dyn Group].into_iter()
    }
}
