//! Who is queued, and what happens to them next. There is no I/O here.
//!
//! ```text
//! Queued ─→ Folding ─→ Ready ─→ Proving ─→ Settling ─→ out
//!    └───────────────────↗
//! ```
//!
//! A member over their issuer's daily limit is *held*: they stay `Ready`, and enter no run or batch.

use crate::settings::{MAX_SEATS, Settings};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;
use tokio::sync::{mpsc, watch};
use zkams_api::{Cid, Notice, Part, Status};
use zkams_ledger::Allowance;
use zkams_types::{Anchor, IssuerId, Statement};

/// After this many dropped runs, a member's ticket settles.
const MAX_RUNS: u8 = 2;
const DAY: u64 = 86_400;

/// The way to an attached member. It is closed when they go offline.
pub type Link = mpsc::Sender<Notice>;

pub struct Entry {
    pub statement: Statement,
    pub ticket: Cid,
    /// The finished group that this member is in.
    group: Option<Arc<Part>>,
    status: watch::Sender<Status>,
    since: Instant,
    link: Option<Link>,
    runs: u8,
    /// Rises with each ticket. An issuer's daily limit goes to those who came first.
    arrival: u64,
    held: bool,
    /// When a held member can expect to get in, unless the limit is zero.
    pub turn: Option<u64>,
}

impl Entry {
    fn is(&self, status: &Status) -> bool {
        *self.status.borrow() == *status
    }

    fn is_batched(&self) -> bool {
        self.is(&Status::Proving) || self.is(&Status::Settling)
    }

    fn is_due(&self) -> bool {
        self.is(&Status::Ready) && !self.held
    }

    /// Whether a newer ticket may take this one's place, so that a long wait outlasts no deadline.
    pub fn is_renewed_by(&self, new: &Statement) -> bool {
        let old = &self.statement;
        self.held && self.is(&Status::Ready) && new.issuer == old.issuer && new.deadline > old.deadline
    }

    fn is_online(&self) -> bool {
        self.link.as_ref().is_some_and(|link| !link.is_closed())
    }

    fn enter(&mut self, status: Status) {
        if !matches!(status, Status::Queued | Status::Folding)
            && let Some(link) = self.link.take()
        {
            // A member who has gone needs no notice.
            let _ = link.try_send(Notice::Over { folded: self.group.is_some() });
        }
        self.since = Instant::now();
        self.status.send_replace(status);
    }

    fn ticket_part(&self) -> Part {
        Part { statements: vec![self.statement], opening: self.ticket, run: None }
    }

    pub fn watch(&self) -> watch::Receiver<Status> {
        self.status.subscribe()
    }
}

#[derive(Default)]
pub struct Queue {
    entries: HashMap<Anchor, Entry>,
    arrivals: u64,
    allowances: HashMap<IssuerId, Allowance>,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn get(&self, anchor: &Anchor) -> Option<&Entry> {
        self.entries.get(anchor)
    }

    pub fn count(&self, status: &Status) -> usize {
        self.entries.values().filter(|entry| entry.is(status)).count()
    }

    /// Queues a checked ticket, unless its anchor has one. Gives the entry for the anchor.
    pub fn insert(&mut self, statement: Statement, ticket: Cid, fold: bool) -> &Entry {
        let status = watch::Sender::new(if fold { Status::Queued } else { Status::Ready });
        self.arrivals += 1;
        self.entries.entry(statement.anchor).or_insert(Entry {
            statement,
            ticket,
            group: None,
            status,
            since: Instant::now(),
            link: None,
            runs: 0,
            arrival: self.arrivals,
            held: false,
            turn: None,
        })
    }

    /// Swaps a held member's ticket for a newer one, unless they have moved on meanwhile.
    pub fn renew(&mut self, statement: Statement, ticket: Cid) -> bool {
        let entry = self.entries.get_mut(&statement.anchor).filter(|entry| entry.is_renewed_by(&statement));
        entry.map(|entry| (entry.statement, entry.ticket) = (statement, ticket)).is_some()
    }

    /// The issuers of everyone queued.
    pub fn issuers(&self) -> Vec<IssuerId> {
        let issuers: HashSet<_> = self.entries.values().map(|entry| entry.statement.issuer).collect();
        issuers.into_iter().collect()
    }

    /// The tickets of those who are held.
    pub fn held(&self) -> Vec<Part> {
        let held = self.entries.values().filter(|entry| entry.held && entry.is(&Status::Ready));
        held.map(Entry::ticket_part).collect()
    }

    /// Whether an issuer's held members take up as many places as are free. Taking no more of them
    /// then leaves room for other issuers' members, even if this one's key is stolen.
    pub fn is_crowded_by(&self, issuer: &IssuerId, places: usize) -> bool {
        let held = self.entries.values().filter(|entry| entry.held && entry.statement.issuer == *issuer);
        held.count() >= places.saturating_sub(self.len()).max(1)
    }

    /// Notes what is left of some issuers' limits, and decides anew who is held.
    pub fn ration(&mut self, news: impl IntoIterator<Item = (IssuerId, Option<Allowance>)>) {
        for (issuer, allowance) in news {
            match allowance {
                Some(allowance) => self.allowances.insert(issuer, allowance),
                None => self.allowances.remove(&issuer),
            };
        }
        let mut entries: Vec<_> = self.entries.values_mut().collect();
        entries.sort_by_key(|entry| entry.arrival);
        let (mut ahead, mut broken) = (HashMap::<_, u64>::new(), Vec::new());
        for entry in entries {
            (entry.held, entry.turn) = (false, None);
            let Some(allowance) = self.allowances.get(&entry.statement.issuer) else { continue };
            let place = ahead.entry(entry.statement.issuer).and_modify(|place| *place += 1).or_default();
            let Some(over) = place.checked_sub(allowance.left.into()) else { continue };
            let days = over.checked_div(allowance.limit.into());
            (entry.held, entry.turn) =
                (true, days.map(|days| allowance.renews_at.saturating_add(days * DAY)));
            if entry.is(&Status::Queued) {
                entry.enter(Status::Ready);
            } else if entry.is(&Status::Ready) {
                broken.extend(entry.group.clone());
            }
        }
        // A group settles whole, so its held member would be paid for and skipped.
        broken.iter().for_each(|group| self.ungroup(group));
    }

    /// Takes a member's link, and puts them in line for a group if it is not too late.
    pub fn attach(&mut self, anchor: &Anchor, link: Link) {
        let Some(entry) = self.entries.get_mut(anchor) else { return };
        let folds_no_more = entry.is(&Status::Ready) && (entry.held || entry.runs >= MAX_RUNS);
        if entry.is_batched() || entry.group.is_some() || folds_no_more {
            let _ = link.try_send(Notice::Over { folded: entry.group.is_some() });
            return;
        }
        entry.link = Some(link);
        if !entry.is(&Status::Folding) {
            entry.enter(Status::Queued);
        }
    }

    fn oldest_first(&self, wanted: impl Fn(&Entry) -> bool) -> Vec<&Entry> {
        let mut entries: Vec<_> = self.entries.values().filter(|entry| wanted(entry)).collect();
        entries.sort_by_key(|entry| entry.since);
        entries
    }

    /// Gives up on those who are offline or alone for too long, and seats a group if one is due.
    pub fn next_group(&mut self, settings: &Settings) -> Option<Vec<(Statement, Link)>> {
        let online = self.oldest_first(|entry| entry.is(&Status::Queued) && entry.is_online());
        let overdue = online.first().is_some_and(|entry| entry.since.elapsed() >= settings.group_wait.0);
        let anchors: Vec<_> =
            online.iter().take(settings.group_size).map(|entry| entry.statement.anchor).collect();
        for entry in self.entries.values_mut().filter(|entry| entry.is(&Status::Queued)) {
            let absent = !entry.is_online() && entry.since.elapsed() >= settings.round_timeout.0;
            if absent || (overdue && anchors == [entry.statement.anchor]) {
                tracing::info!(anchor = %entry.statement.anchor, cause = if absent { "offline" } else { "alone" }, "no group, so the ticket settles");
                entry.enter(Status::Ready);
            }
        }
        let due = anchors.len() == settings.group_size || (overdue && anchors.len() >= 2);
        (due && self.count(&Status::Folding) + anchors.len() <= MAX_SEATS).then(|| self.seat(&anchors))
    }

    fn seat(&mut self, anchors: &[Anchor]) -> Vec<(Statement, Link)> {
        let seat = |anchor| {
            let entry = self.entries.get_mut(anchor)?;
            let link = entry.link.clone()?;
            entry.runs += 1;
            entry.enter(Status::Folding);
            Some((entry.statement, link))
        };
        anchors.iter().filter_map(seat).collect()
    }

    /// After a dropped run: seats again those who may and can fold once more, if they are at least
    /// two, and lets the others' tickets settle. With no `culprits`, nobody folds again.
    pub fn regroup(&mut self, seats: &[(Statement, Link)], culprits: &[usize]) -> Vec<(Statement, Link)> {
        let again = |(seat, (statement, link)): (usize, &(Statement, Link))| {
            let entry = self.entries.get(&statement.anchor)?;
            // A member who was restarted is back on a new link, and is not the one who fell silent.
            let restarted = link.is_closed() && entry.is_online();
            let innocent = !culprits.is_empty() && (restarted || !culprits.contains(&seat));
            (innocent && entry.is_online() && entry.runs < MAX_RUNS).then_some(statement.anchor)
        };
        let mut anchors: Vec<_> = seats.iter().enumerate().filter_map(again).collect();
        if anchors.len() < 2 {
            anchors.clear();
        }
        let statements = seats
            .iter()
            .map(|(statement, _)| statement)
            .filter(|statement| !anchors.contains(&statement.anchor));
        self.each(statements, |entry| {
            // Whoever is still connected took part to the end, and has had their chance.
            if entry.is_online() {
                entry.runs = MAX_RUNS;
            }
            entry.enter(Status::Ready);
        });
        self.seat(&anchors)
    }

    fn each<'a>(&mut self, statements: impl IntoIterator<Item = &'a Statement>, change: impl Fn(&mut Entry)) {
        for statement in statements {
            self.entries.get_mut(&statement.anchor).map(&change);
        }
    }

    /// Makes a finished group ready for a batch.
    pub fn grouped(&mut self, part: Part) {
        let part = Arc::new(part);
        self.each(&part.statements, |entry| {
            entry.group = Some(part.clone());
            entry.enter(Status::Ready);
        });
    }

    /// Lets the members of a part wait for a batch again, as tickets.
    pub fn ungroup(&mut self, part: &Part) {
        self.each(&part.statements, |entry| {
            entry.group = None;
            entry.enter(Status::Ready);
        });
    }

    /// The tickets of a group's members who are still queued, which take its place in a batch.
    pub fn take_apart(&mut self, group: &Part) -> Vec<Part> {
        self.each(&group.statements, |entry| entry.group = None);
        let entries = group.statements.iter().filter_map(|statement| self.get(&statement.anchor));
        entries.map(Entry::ticket_part).collect()
    }

    /// Lets the members of a part that did not settle wait for a batch again, as they are.
    pub fn put_back(&mut self, part: &Part) {
        self.each(&part.statements, |entry| {
            if entry.is_batched() {
                entry.enter(Status::Ready);
            }
        });
    }

    /// Whether anyone waits for a batch and may enter it.
    pub fn has_due(&self) -> bool {
        self.entries.values().any(Entry::is_due)
    }

    /// The ready tickets and groups, oldest first, if a batch is due.
    pub fn due_parts(&self, settings: &Settings) -> Vec<Part> {
        let ready = self.oldest_first(Entry::is_due);
        let overdue = ready.first().is_some_and(|entry| entry.since.elapsed() >= settings.batch_wait.0);
        if !overdue && ready.len() < settings.batch_size {
            return Vec::new();
        }
        let (mut seen, mut members, mut parts) = (HashSet::new(), 0, Vec::new());
        for entry in ready {
            let part = match &entry.group {
                Some(group) if !seen.insert(group.opening) => continue,
                Some(group) => Part::clone(group),
                None => entry.ticket_part(),
            };
            members += part.statements.len();
            parts.push(part);
            if members >= settings.batch_size {
                break;
            }
        }
        parts
    }

    /// Moves the members of a batch on, to `Proving` or `Settling`.
    pub fn advance(&mut self, parts: &[Part], status: Status) {
        self.each(parts.iter().flat_map(|part| &part.statements), |entry| entry.enter(status.clone()));
    }

    /// Takes a member out with their last status, and gives their ticket.
    pub fn finish(&mut self, anchor: &Anchor, status: Status) -> Option<Cid> {
        let mut entry = self.entries.remove(anchor)?;
        entry.enter(status);
        Some(entry.ticket)
    }

    /// Every ticket and every finished group, for the manifest.
    pub fn parts(&self) -> (Vec<Part>, Vec<Part>) {
        let (mut entries, mut seen) = (self.entries.values().collect::<Vec<_>>(), HashSet::new());
        entries.sort_by_key(|entry| entry.arrival);
        let groups = entries
            .iter()
            .filter_map(|entry| entry.group.as_deref())
            .filter(|group| seen.insert(group.opening));
        (entries.iter().map(|entry| entry.ticket_part()).collect(), groups.cloned().collect())
    }

    /// When the oldest run in progress began.
    pub fn oldest_run(&self) -> Option<Instant> {
        self.entries.values().filter(|entry| entry.is(&Status::Folding)).map(|entry| entry.since).min()
    }
}

#[cfg(test)]
mod tests;
