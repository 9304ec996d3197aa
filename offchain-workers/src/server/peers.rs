//! What each peer may use. A peer is an IPv4 address or an IPv6 /64.

use crate::settings::{MAX_PEER_CLAIMS, MAX_PEER_TICKETS, Settings};
use crate::shared::locked;
use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use http::HeaderMap;
use ipnet::IpNet;
use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::num::NonZeroU32;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};
use zkams_types::Digest;

/// How many seconds' worth of requests a peer may save up.
const BURST_SECONDS: u32 = 5;

pub struct Peer {
    connections: Arc<Semaphore>,
    rate: NonZeroU32,
    requests: DefaultDirectRateLimiter,
    tickets: Semaphore,
    claims: Semaphore,
    /// One permit, so that a peer has one place in the line for the processor.
    pub turn: Semaphore,
}

/// A peer on one connection. It holds one of the peer's connections until every copy is dropped.
#[derive(Clone)]
pub struct Caller {
    pub peer: Arc<Peer>,
    pub nonce: Digest,
    _place: Arc<OwnedSemaphorePermit>,
}

/// Who is at the other end of a socket.
#[derive(Clone)]
pub enum Origin {
    Direct(Caller),
    /// A trusted proxy, whose every request may be another peer's.
    Proxy(IpAddr),
}

/// A socket's place among all, and among its peer's.
pub type Slot = (OwnedSemaphorePermit, Origin);

struct Known {
    /// Each with the time at which it was last found in use.
    peers: HashMap<IpAddr, (Arc<Peer>, Instant)>,
    swept: Instant,
}

pub struct Peers {
    known: Mutex<Known>,
    connections: Arc<Semaphore>,
    proxies: Vec<IpNet>,
    max_connections: usize,
    max_peer_connections: usize,
    rate: NonZeroU32,
}

impl Peer {
    /// Counts a request.
    pub fn request(&self) -> Result<(), String> {
        let limit = |_| format!("too many requests: the limit is {} a second for each address", self.rate);
        self.requests.check().map_err(limit)
    }

    /// Takes a place for a ticket, while it is checked.
    pub fn ticket(&self) -> Result<SemaphorePermit<'_>, String> {
        let limit = |_| format!("too many tickets at once: the limit is {MAX_PEER_TICKETS} for each address");
        self.tickets.try_acquire().map_err(limit)
    }

    /// Takes a place for a claim or a ring, while it is checked.
    pub fn claim(&self) -> Result<SemaphorePermit<'_>, String> {
        let limit = |_| format!("too many claims at once: the limit is {MAX_PEER_CLAIMS} for each address");
        self.claims.try_acquire().map_err(limit)
    }
}

/// The address that a trusted proxy speaks for. Each proxy adds its own client at the end of
/// `X-Forwarded-For`, so the last one that is not trusted is the last that nobody could make up.
fn forwarded_for(proxy: IpAddr, headers: &HeaderMap, trusted: &[IpNet]) -> IpAddr {
    let lines = headers.get_all("x-forwarded-for").iter().rev();
    let mut client = proxy;
    for hop in lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b',')) {
        let hop = str::from_utf8(hop).unwrap_or_default().trim();
        // Some proxies add the port.
        let with_port = hop.parse().map(|socket: SocketAddr| socket.ip());
        match with_port.or_else(|_| hop.trim_matches(['[', ']']).parse()) {
            Ok(hop) if trusted.iter().any(|range| range.contains(&client)) => client = hop.to_canonical(),
            _ => break,
        }
    }
    client
}

impl Peers {
    pub fn new(settings: &Settings, proxies: Vec<IpNet>) -> Self {
        let rate = u32::try_from(settings.max_peer_requests).unwrap_or(u32::MAX);
        Self {
            known: Mutex::new(Known { peers: HashMap::new(), swept: Instant::now() }),
            connections: Arc::new(Semaphore::new(settings.max_connections)),
            proxies,
            max_connections: settings.max_connections,
            max_peer_connections: settings.max_peer_connections,
            rate: NonZeroU32::new(rate).unwrap_or(NonZeroU32::MIN),
        }
    }

    /// Admits a new socket.
    pub fn connect(&self, address: IpAddr) -> Result<Slot, String> {
        let overall = (self.connections.clone().try_acquire_owned())
            .map_err(|_| format!("too many connections: the limit is {}", self.max_connections))?;
        let address = address.to_canonical();
        if self.proxies.iter().any(|range| range.contains(&address)) {
            return Ok((overall, Origin::Proxy(address)));
        }
        Ok((overall, Origin::Direct(self.admit(address)?)))
    }

    /// Who sent a request. Through a proxy, a request or a WebSocket counts as a connection.
    pub fn caller(&self, origin: &Origin, headers: &HeaderMap) -> Result<Caller, String> {
        match origin {
            Origin::Direct(caller) => Ok(caller.clone()),
            Origin::Proxy(proxy) => self.admit(forwarded_for(*proxy, headers, &self.proxies)),
        }
    }

    fn admit(&self, address: IpAddr) -> Result<Caller, String> {
        let peer = self.peer(match address {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        });
        let place = peer.connections.clone().try_acquire_owned().map_err(|_| {
            format!("too many connections: the limit is {} for each address", self.max_peer_connections)
        })?;
        Ok(Caller { peer, nonce: Digest(rand::random()), _place: Arc::new(place) })
    }

    fn peer(&self, address: IpAddr) -> Arc<Peer> {
        let (mut known, now) = (locked(&self.known), Instant::now());
        if known.swept.elapsed() >= Duration::from_secs(BURST_SECONDS.into()) {
            // A peer that two sweeps in a row find idle has saved up all that it can, and is forgotten.
            let last = std::mem::replace(&mut known.swept, now);
            known.peers.retain(|_, (peer, used)| {
                let lately = *used >= last;
                if Arc::strong_count(peer) > 1 {
                    *used = now;
                }
                lately || *used == now
            });
        }
        let (peer, used) = known.peers.entry(address).or_insert_with(|| {
            let burst = NonZeroU32::new(self.rate.get().saturating_mul(BURST_SECONDS)).unwrap_or(self.rate);
            let peer = Peer {
                connections: Arc::new(Semaphore::new(self.max_peer_connections)),
                rate: self.rate,
                requests: RateLimiter::direct(Quota::per_second(self.rate).allow_burst(burst)),
                tickets: Semaphore::new(MAX_PEER_TICKETS),
                claims: Semaphore::new(MAX_PEER_CLAIMS),
                turn: Semaphore::new(1),
            };
            (Arc::new(peer), now)
        });
        *used = now;
        peer.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_trusted_proxies_added_is_believed() {
        let trusted = ["10.0.0.0/8".parse().unwrap()];
        for (lines, client) in [
            (&[][..], "10.0.0.1"),
            (&["192.0.2.7"], "192.0.2.7"),
            (&["198.51.100.1, 192.0.2.7"], "192.0.2.7"),
            (&["198.51.100.1", "192.0.2.7:4711, 10.2.3.4"], "192.0.2.7"),
            (&["\u{e9}, [2001:db8::1]:443"], "2001:db8::1"),
            (&["::ffff:192.0.2.7"], "192.0.2.7"),
            (&["192.0.2.7, unknown"], "10.0.0.1"),
        ] {
            let mut headers = HeaderMap::new();
            for line in lines {
                headers.append("x-forwarded-for", http::HeaderValue::from_bytes(line.as_bytes()).unwrap());
            }
            assert_eq!(
                forwarded_for([10, 0, 0, 1].into(), &headers, &trusted).to_string(),
                client,
                "{lines:?}"
            );
        }
    }
}
