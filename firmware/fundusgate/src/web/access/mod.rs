//! Accounts, sessions, slowed guessing and the audit log.

mod audit;
mod credentials;
mod sessions;
mod throttle;

pub use audit::{Action, RecentViews, record, record_all};
pub use credentials::{account_name, hash_password, is_password, same_secret};
pub use sessions::{Sessions, Ticket};
pub use throttle::Throttle;
