//! Sessions and slowed guessing, for the box's page and the fleet's alike. No I/O.
//!
//! ```
//! use std::time::Duration;
//!
//! use fundusgate_access::{Cookie, Lifetime, Sessions};
//!
//! let (mut sessions, cookie) = (Sessions::default(), Cookie { name: "page", secure: false });
//! let sent = cookie.header(&sessions.begin("nurse"));
//! let hour = Duration::from_secs(3600);
//! let holder = cookie.find(&sent).and_then(|id| sessions.holder(&id, Lifetime { length: hour, idle: hour }));
//! assert_eq!(holder, Some("nurse"));
//! ```

mod cookie;
mod sessions;
mod throttle;

pub use cookie::{Cookie, SessionId, cookie_value, same_secret};
pub use sessions::{Lifetime, Sessions};
pub use throttle::Throttle;
