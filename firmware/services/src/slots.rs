//! Bounded sets of connections, in which the idle give way to a newcomer.

use std::net::IpAddr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use fundusgate_runtime::lock;
use tokio_util::sync::CancellationToken;

/// A transfer counts as idle until this much more has come, so that a trickle cannot hold its place.
const PROGRESS: usize = 32 << 10;

/// A bounded set of connections. It outlives a reload, as they do.
#[derive(Default)]
pub struct Slots {
    held: Mutex<Vec<Weak<Occupant>>>,
    /// The limit that a newcomer ran into. Zero again once half of those places are free.
    reached: AtomicUsize,
}

struct Occupant {
    host: IpAddr,
    /// `None` while the box is the one at work.
    idle_since: Mutex<Option<Instant>>,
    received: AtomicUsize,
    evicted: CancellationToken,
}

/// A place in the set, held until the last clone is dropped.
#[derive(Clone)]
pub struct Slot(Arc<Occupant>);

/// The host that is listed most often, and how often.
pub fn busiest(hosts: &[IpAddr]) -> Option<(IpAddr, usize)> {
    let mut hosts = hosts.to_vec();
    hosts.sort_unstable();
    hosts
        .chunk_by(IpAddr::eq)
        .filter_map(|same| Some((*same.first()?, same.len())))
        .max_by_key(|(_, count)| *count)
}

fn occupants(held: &mut Vec<Weak<Occupant>>) -> Vec<Arc<Occupant>> {
    held.retain(|weak| weak.upgrade().is_some_and(|occupant| !occupant.evicted.is_cancelled()));
    held.iter().filter_map(Weak::upgrade).collect()
}

fn hosts(occupants: &[Arc<Occupant>]) -> Vec<IpAddr> {
    occupants.iter().map(|occupant| occupant.host).collect()
}

impl Slots {
    /// `None` if all `limit` places are held and none has been idle for `grace`. A host that holds most
    /// of them displaces only its own. It gives way to others first, and without grace, since it could
    /// keep its connections young for ever.
    pub(crate) fn take(&self, host: IpAddr, limit: usize, grace: Duration) -> Option<Slot> {
        let mut held = lock(&self.held);
        let occupants = occupants(&mut held);
        if occupants.len() >= limit {
            self.reached.store(limit, Relaxed);
            let has_most = |(_, count): &(IpAddr, usize)| *count > limit.div_ceil(2);
            let greedy = busiest(&hosts(&occupants)).filter(has_most).map(|(host, _)| host);
            let idle = occupants.iter().filter_map(|occupant| {
                let (since, is_greedy) = ((*lock(&occupant.idle_since))?, greedy == Some(occupant.host));
                let is_idle = since.elapsed() >= grace;
                let gives_way =
                    if greedy == Some(host) { is_greedy && is_idle } else { is_greedy || is_idle };
                gives_way.then_some(((!is_greedy, since), occupant))
            });
            idle.min_by_key(|(rank, _)| *rank)?.1.evicted.cancel();
        }
        let occupant = Arc::new(Occupant {
            host,
            idle_since: Mutex::new(Some(Instant::now())),
            received: AtomicUsize::new(0),
            evicted: CancellationToken::new(),
        });
        held.push(Arc::downgrade(&occupant));
        Some(Slot(occupant))
    }

    /// The busiest host, from when the set overflows until it is half empty.
    pub(crate) fn crowded_by(&self) -> Option<IpAddr> {
        let mut held = lock(&self.held);
        let hosts = hosts(&occupants(&mut held));
        if hosts.len() <= self.reached.load(Relaxed) / 2 {
            self.reached.store(0, Relaxed);
        }
        busiest(&hosts).filter(|_| self.reached.load(Relaxed) > 0).map(|(host, _)| host)
    }
}

impl Slot {
    /// The peer has done something useful, and it is its turn again.
    pub fn idle_from_now(&self) {
        self.0.received.store(0, Relaxed);
        *lock(&self.0.idle_since) = Some(Instant::now());
    }

    /// Counts bytes of a transfer. Enough of them end its idle time.
    pub fn note_received(&self, bytes: usize) {
        if self.0.received.fetch_add(bytes, Relaxed) + bytes >= PROGRESS {
            self.idle_from_now();
        }
    }

    /// The peer is waiting for us, so it cannot be evicted.
    pub fn busy(&self) {
        *lock(&self.0.idle_since) = None;
    }

    /// Returns once the place has been given to a newcomer.
    pub async fn evicted(&self) {
        self.0.evicted.cancelled().await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn host(number: u8) -> IpAddr {
        [127, 0, 0, number].into()
    }

    fn evicted(held: &[Slot]) -> Vec<bool> {
        held.iter().map(|slot| slot.0.evicted.is_cancelled()).collect()
    }

    #[test]
    fn only_the_longest_idle_gives_way_and_only_after_its_grace() {
        let slots = Slots::default();
        let take = |grace| slots.take(host(1), 3, grace);
        let held: Vec<_> = (0..3).filter_map(|_| take(Duration::MAX)).collect();
        assert!(take(Duration::MAX).is_none());

        held[0].busy();
        let newcomer = take(Duration::ZERO).unwrap();
        assert_eq!(evicted(&held), [false, true, false]);

        assert!(take(Duration::MAX).is_none());
        drop(newcomer);
        assert!(take(Duration::MAX).is_some());
    }

    #[test]
    fn a_host_with_most_places_displaces_only_its_own() {
        let slots = Slots::default();
        let take = |number| slots.take(host(number), 4, Duration::ZERO);
        let held: Vec<_> = [1, 2, 2, 2].into_iter().filter_map(take).collect();
        held[1..].iter().for_each(Slot::busy);
        assert!(take(2).is_none());
    }

    #[test]
    fn a_host_with_most_places_gives_way_to_others_at_once() {
        let slots = Slots::default();
        let take = |number| slots.take(host(number), 4, Duration::MAX);
        let held: Vec<_> = [1, 2, 2, 2].into_iter().filter_map(take).collect();
        assert_eq!(slots.crowded_by(), None);
        assert!(take(2).is_none());
        assert_eq!(slots.crowded_by(), Some(host(2)));

        let newcomer = take(3);
        assert_eq!(evicted(&held), [false, true, false, false]);
        assert!(newcomer.is_some() && take(3).is_none());
        drop(held);
        assert_eq!(slots.crowded_by(), None);
    }
}
