//! Who may use the box, and what they did: accounts, the audit log and signed commands.

pub(crate) mod accounts;
pub(crate) mod audit;
pub(crate) mod commands;
