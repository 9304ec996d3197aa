//! What each peer may use. A peer is an IPv4 address or an IPv6 /64.

use crate::Settings;
use crate::service::locked;
use crate::settings::MAX_PEER_CHECKS;
use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex};
use std::time::Instant;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};
use zkams_types::Digest;

/// How many seconds' worth of requests a peer may save up.
const BURST_SECONDS: f64 = 5.0;

pub struct Peer {
    connections: Arc<Semaphore>,
    rate: f64,
    /// The requests that are saved up, and when they were counted.
    allowance: Mutex<(f64, Instant)>,
    checks: Semaphore,
    /// One permit, so that a peer has one place in the line for the processor.
    pub turn: Semaphore,
}

/// One connection of a peer.
#[derive(Clone)]
pub struct Connection {
    pub peer: Arc<Peer>,
    pub nonce: Digest,
}

/// A connection's place among all, and among its peer's.
pub type Slot = [OwnedSemaphorePermit; 2];

pub struct Peers {
    known: HashMap<IpAddr, Arc<Peer>>,
    connections: Arc<Semaphore>,
    settings: Settings,
}

impl Peer {
    /// Counts a request.
    pub fn request(&self) -> Result<(), String> {
        let (saved, counted) = &mut *locked(&self.allowance);
        *saved = (*saved + counted.elapsed().as_secs_f64() * self.rate).min(BURST_SECONDS * self.rate);
        *counted = Instant::now();
        if *saved < 1.0 {
            return Err(format!("too many requests: the limit is {} a second for each address", self.rate));
        }
        *saved -= 1.0;
        Ok(())
    }

    /// Takes a place for a ticket or a claim that is costly to check.
    pub fn check(&self) -> Result<SemaphorePermit<'_>, String> {
        self.checks.try_acquire().map_err(|_| {
            format!("too many tickets or claims at once: the limit is {MAX_PEER_CHECKS} for each address")
        })
    }
}

impl Peers {
    pub fn new(settings: &Settings) -> Self {
        Self {
            known: HashMap::new(),
            connections: Arc::new(Semaphore::new(settings.max_connections)),
            settings: settings.clone(),
        }
    }

    pub fn connect(&mut self, address: IpAddr) -> Result<(Connection, Slot), String> {
        let Settings { max_connections, max_peer_connections, max_peer_requests, .. } = self.settings;
        let overall = (self.connections.clone().try_acquire_owned())
            .map_err(|_| format!("too many connections: the limit is {max_connections}"))?;
        // A peer is forgotten once it has no connection and its allowance is full again.
        self.known.retain(|_, peer| {
            Arc::strong_count(peer) > 1 || locked(&peer.allowance).1.elapsed().as_secs_f64() < BURST_SECONDS
        });
        let address = match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        };
        let peer = self.known.entry(address).or_insert_with(|| {
            let rate = max_peer_requests as f64;
            Arc::new(Peer {
                connections: Arc::new(Semaphore::new(max_peer_connections)),
                rate,
                allowance: Mutex::new((BURST_SECONDS * rate, Instant::now())),
                checks: Semaphore::new(MAX_PEER_CHECKS),
                turn: Semaphore::new(1),
            })
        });
        let own = (peer.connections.clone().try_acquire_owned()).map_err(|_| {
            format!("too many connections: the limit is {max_peer_connections} for each address")
        })?;
        Ok((Connection { peer: peer.clone(), nonce: Digest(rand::random()) }, [overall, own]))
    }
}
