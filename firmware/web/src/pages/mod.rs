//! One module a page. `routes.rs` lists their addresses.

pub mod accounts;
pub mod audit;
pub mod exclusion;
pub mod export;
pub mod image;
pub mod lens;
pub mod notes;
pub mod patient;
pub mod referrals;
pub mod report;
pub mod search;
pub mod setup;
pub mod sign_in;
pub mod status;
pub mod today;
pub mod update;
pub mod walk_ins;
