//! A bounded set of connections, in which the longest idle gives way to a newcomer.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use tokio_util::sync::CancellationToken;

pub struct Slots(Mutex<Vec<Weak<Occupant>>>);

struct Occupant {
    /// `None` while the box is the one at work.
    idle_since: Mutex<Option<Instant>>,
    evicted: CancellationToken,
}

/// A place in the set, held until the last clone is dropped.
#[derive(Clone)]
pub struct Slot(Arc<Occupant>);

impl Slots {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// `None` if all `limit` places are held and none has been idle for `grace`.
    pub fn take(&self, limit: usize, grace: Duration) -> Option<Slot> {
        let mut held = lock(&self.0);
        held.retain(|weak| weak.upgrade().is_some_and(|occupant| !occupant.evicted.is_cancelled()));
        if held.len() >= limit {
            let idle = held.iter().filter_map(Weak::upgrade).filter_map(|occupant| {
                let since = (*lock(&occupant.idle_since))?;
                (since.elapsed() >= grace).then_some((since, occupant))
            });
            idle.min_by_key(|(since, _)| *since)?.1.evicted.cancel();
        }
        let occupant =
            Occupant { idle_since: Mutex::new(Some(Instant::now())), evicted: CancellationToken::new() };
        let occupant = Arc::new(occupant);
        held.push(Arc::downgrade(&occupant));
        Some(Slot(occupant))
    }
}

impl Slot {
    /// The peer has done something useful, and it is its turn again.
    pub fn idle_from_now(&self) {
        *lock(&self.0.idle_since) = Some(Instant::now());
    }

    /// The peer is waiting for us, so it cannot be evicted.
    pub fn busy(&self) {
        *lock(&self.0.idle_since) = None;
    }

    pub async fn evicted(&self) {
        self.0.evicted.cancelled().await;
    }
}

/// For data that is sound after every single change, so that a panic elsewhere cannot spoil it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_longest_idle_gives_way_and_only_after_its_grace() {
        let slots = Slots::new();
        let take = |grace| slots.take(3, grace);
        let held: Vec<_> = (0..3).filter_map(|_| take(Duration::MAX)).collect();
        assert!(take(Duration::MAX).is_none());

        held[0].busy();
        let newcomer = take(Duration::ZERO).unwrap();
        let evicted: Vec<_> = held.iter().map(|slot| slot.0.evicted.is_cancelled()).collect();
        assert_eq!(evicted, [false, true, false]);

        assert!(take(Duration::MAX).is_none());
        drop(newcomer);
        assert!(take(Duration::MAX).is_some());
    }
}
