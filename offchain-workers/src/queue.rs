//! Who is queued, and what happens to them next. There is no I/O here.
//!
//! ```text
//! Queued ─→ Folding ─→ Ready ─→ Proving ─→ Settling ─→ out
//!    └───────────────────↗
//! ```

use crate::Settings;
use crate::api::{Notice, Status};
use crate::settings::MAX_SEATS;
use crate::transcript::{Cid, Part};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;
use tokio::sync::{mpsc, watch};
use zkams_types::{Anchor, Statement};

/// After this many dropped runs, a member's ticket settles.
const MAX_RUNS: u8 = 2;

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
}

impl Entry {
    fn is(&self, status: &Status) -> bool {
        *self.status.borrow() == *status
    }

    fn is_batched(&self) -> bool {
        self.is(&Status::Proving) || self.is(&Status::Settling)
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
        let entry =
            Entry { statement, ticket, group: None, status, since: Instant::now(), link: None, runs: 0 };
        self.entries.entry(statement.anchor).or_insert(entry)
    }

    /// Takes a member's link, and puts them in line for a group if it is not too late.
    pub fn attach(&mut self, anchor: &Anchor, link: Link) {
        let Some(entry) = self.entries.get_mut(anchor) else { return };
        if entry.is_batched() || entry.group.is_some() || (entry.is(&Status::Ready) && entry.runs >= MAX_RUNS)
        {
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

    /// Lets the members of a part that did not settle wait for a batch again, as they are.
    pub fn put_back(&mut self, part: &Part) {
        self.each(&part.statements, |entry| {
            if entry.is_batched() {
                entry.enter(Status::Ready);
            }
        });
    }

    /// The ready tickets and groups, oldest first, if a batch is due.
    pub fn due_parts(&self, settings: &Settings) -> Vec<Part> {
        let ready = self.oldest_first(|entry| entry.is(&Status::Ready));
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
        let (entries, mut seen) = (self.oldest_first(|_| true), HashSet::new());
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
