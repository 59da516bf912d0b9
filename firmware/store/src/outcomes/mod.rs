//! From a study's results to its outcome, referral, revisions and reports.

pub(crate) mod assessing;
pub(crate) mod facts;
pub(crate) mod following;
pub(crate) mod referrals;
pub(crate) mod reports;
pub(crate) mod settling;
