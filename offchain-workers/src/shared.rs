//! The queue as the worker's parts share it: under a lock, with a way to wait for a change.

use crate::queue::Queue;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tokio::sync::watch;
use tokio::time::timeout;

/// How often timeouts are looked at.
const TICK: Duration = Duration::from_millis(200);

/// Nothing that runs under the worker's locks leaves their contents half changed.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub struct SharedQueue {
    queue: Mutex<Queue>,
    changes: watch::Sender<()>,
}

impl SharedQueue {
    pub fn lock(&self) -> MutexGuard<'_, Queue> {
        locked(&self.queue)
    }

    /// Wakes those who wait for a change.
    pub fn changed(&self) {
        self.changes.send_replace(());
    }

    pub fn changes(&self) -> Changes {
        Changes(self.changes.subscribe())
    }
}

pub struct Changes(watch::Receiver<()>);

impl Changes {
    /// Waits for the queue to change, or for the next tick.
    pub async fn next(&mut self) {
        self.within(TICK).await;
    }

    /// Waits for the queue to change, but no longer than this.
    pub async fn within(&mut self, time: Duration) {
        let _ = timeout(time, self.0.changed()).await;
    }
}
