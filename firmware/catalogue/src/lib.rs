//! Everything the page and the reports say, in English and Spanish.
//!
//! The Spanish was translated by a language model, and no clinician has reviewed it. An entry that
//! lacks a language, or whose languages differ in their number of `{}` blanks, does not compile.

/// Declares entries as `NAME: "English", "Spanish";`.
macro_rules! texts {
    ($($(#[$doc:meta])* $name:ident: $english:literal, $spanish:literal;)+) => {
        $($(#[$doc])* pub const $name: $crate::Text = $crate::Text::new($english, $spanish);)+
    };
}

pub mod access;
mod advice;
pub mod common;
pub mod corrections;
pub mod lens;
mod names;
pub mod page;
mod proofs;
pub mod report;
pub mod setup;
mod text;
pub mod update;
mod vocabulary;

pub use advice::{Advice, advice, eye_summary};
pub use names::person;
pub use text::{Language, Text};
pub use vocabulary::{Worded, list};
