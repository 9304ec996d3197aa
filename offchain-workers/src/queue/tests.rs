use super::*;
use clap::{Args, Command, FromArgMatches};
use zkams_types::SeedKey;

const MIDNIGHT: u64 = 20_000 * DAY;
const LIMITED: IssuerId = IssuerId([1; 32]);
const FREE: IssuerId = IssuerId([2; 32]);

fn statement(number: u8, issuer: IssuerId) -> Statement {
    Statement { anchor: Anchor([number; 32]), issuer, seed_key: SeedKey([number; 32]), deadline: MIDNIGHT }
}

/// Members 0 to 5 of the limited issuer, and then member 6 of the other.
fn queue() -> Queue {
    let mut queue = Queue::default();
    for number in 0..7 {
        queue.insert(statement(number, if number < 6 { LIMITED } else { FREE }), Cid::of(&[number]), false);
    }
    queue
}

fn limit(queue: &mut Queue, limit: u32, left: u32) {
    queue.ration([(LIMITED, Some(Allowance { limit, left, renews_at: MIDNIGHT }))]);
}

/// The members of each part of the next batch.
fn due(queue: &Queue) -> Vec<Vec<u8>> {
    let flags =
        Settings::augment_args(Command::new("worker")).get_matches_from(["worker", "--batch-wait", "0"]);
    let parts = queue.due_parts(&Settings::from_arg_matches(&flags).unwrap());
    let mut parts: Vec<Vec<_>> =
        parts.iter().map(|part| part.statements.iter().map(|s| s.anchor.0[0]).collect()).collect();
    parts.sort();
    parts
}

fn turns(queue: &Queue) -> Vec<Option<u64>> {
    (0..7).filter_map(|number| queue.get(&Anchor([number; 32]))).map(|entry| entry.turn).collect()
}

#[test]
fn an_issuers_limit_goes_to_those_who_came_first_day_by_day() {
    let mut queue = queue();
    limit(&mut queue, 2, 1);
    assert_eq!(due(&queue), [[0], [6]]);
    let days = [None, Some(0), Some(0), Some(1), Some(1), Some(2), None];
    assert_eq!(turns(&queue), days.map(|days| days.map(|days| MIDNIGHT + days * DAY)));

    queue.finish(&Anchor([0; 32]), Status::Unknown);
    limit(&mut queue, 2, 0);
    assert_eq!(due(&queue), [[6]]);
    limit(&mut queue, 2, 2);
    assert_eq!(due(&queue), [[1], [2], [6]]);
    limit(&mut queue, 0, 0);
    assert_eq!((queue.held().len(), turns(&queue)), (5, vec![None; 6]));
    queue.ration([(LIMITED, None)]);
    assert_eq!(due(&queue).len(), 6);
}

#[test]
fn a_held_member_is_in_no_group() {
    let mut queue = queue();
    let statements = vec![statement(1, LIMITED), statement(6, FREE)];
    queue.grouped(Part { statements, opening: Cid::of(b"group"), run: Some(Cid::of(b"run")) });
    limit(&mut queue, 2, 2);
    assert_eq!(due(&queue), [vec![0], vec![1, 6]]);
    limit(&mut queue, 2, 1);
    assert_eq!(due(&queue), [[0], [6]]);

    let (link, mut notices) = mpsc::channel(1);
    queue.attach(&Anchor([2; 32]), link);
    assert_eq!(notices.try_recv(), Ok(Notice::Over { folded: false }));
}

#[test]
fn held_members_leave_room_for_other_issuers_and_may_renew_their_tickets() {
    let mut queue = queue();
    limit(&mut queue, 2, 1);
    let crowded = |issuer, places| queue.is_crowded_by(&issuer, places);
    assert_eq!([crowded(LIMITED, 13), crowded(LIMITED, 12), crowded(FREE, 8)], [false, true, false]);

    let later = |number| Statement { deadline: MIDNIGHT + DAY, ..statement(number, LIMITED) };
    assert_eq!([0, 1, 1].map(|number| queue.renew(later(number), Cid::of(b"new"))), [false, true, false]);
    limit(&mut queue, 2, 2);
    assert_eq!(due(&queue), [[0], [1], [6]], "the member keeps their place");
}
