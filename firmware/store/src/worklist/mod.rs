//! Who is expected and what was done: worklist items, walk-ins, pregnancies and procedure steps.

pub(crate) mod items;
pub(crate) mod missing_images;
pub(crate) mod pregnancies;
pub(crate) mod steps;
pub(crate) mod walk_ins;
