//! Sessions. They are timed on the monotonic clock and kept only in memory, so a wrong date cannot
//! prolong one, a full disk cannot prevent one, and a restart ends them all.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::cookie::SessionId;

const MOST_SESSIONS: usize = 1000;

/// When a session ends by itself.
#[derive(Clone, Copy)]
pub struct Lifetime {
    /// After signing in.
    pub length: Duration,
    /// After the last request.
    pub idle: Duration,
}

struct Session<Holder> {
    holder: Holder,
    began: Instant,
    used: Instant,
}

/// Who is signed in. At the limit, the session unused for longest makes way.
pub struct Sessions<Holder>(HashMap<SessionId, Session<Holder>>);

impl<Holder> Default for Sessions<Holder> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<Holder: Clone> Sessions<Holder> {
    /// Signs someone in. The id is new, so one that was planted before the sign-in is worth nothing after it.
    pub fn begin(&mut self, holder: Holder) -> SessionId {
        if self.0.len() >= MOST_SESSIONS {
            let stalest = self.0.values().map(|session| session.used).min();
            self.0.retain(|_, session| Some(session.used) != stalest);
        }
        let (id, now) = (SessionId::random(), Instant::now());
        self.0.insert(id.clone(), Session { holder, began: now, used: now });
        id
    }

    /// The holder as at sign-in, if the session is still good.
    pub fn holder(&mut self, id: &SessionId, Lifetime { length, idle }: Lifetime) -> Option<Holder> {
        self.0.retain(|_, session| session.began.elapsed() < length && session.used.elapsed() < idle);
        let session = self.0.get_mut(id)?;
        session.used = Instant::now();
        Some(session.holder.clone())
    }

    /// Signs the holder out.
    pub fn end(&mut self, id: &SessionId) {
        self.0.remove(id);
    }
}
