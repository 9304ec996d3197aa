//! An issuer key's daily limit.

use super::pair::Pair;
use super::{POLICY, refused};
use crate::support::contracts::{account, seed};
use std::time::{Duration, SystemTime};
use zkams_folding::sample::{self, DEADLINE, Person, forgeries};
use zkams_ledger::{LedgerError, Order};
use zkams_types::Refusal;

const DAY: u64 = 86_400;

#[tokio::test(flavor = "multi_thread")]
async fn limits_skip_the_same_members_and_leave_the_same_allowances() {
    // The counts below are those of one day.
    let until_midnight = DAY - SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() % DAY;
    if until_midnight < 180 {
        tokio::time::sleep(Duration::from_secs(until_midnight + 2)).await;
    }
    let mut pair = Pair::new(POLICY).await;
    let (context, rival_key) = (pair.contracts.context, forgeries::other_issuer());
    let [issuer, rival] = [&sample::issuer(), &rival_key].map(|key| key.public().issuer_id());
    let member = |person: Person, number| person.assignment(&context, seed(number).public(), DEADLINE);
    let usual = |number| member(Person::new(number), number);
    let batch = |members: &[_]| sample::batch(&context, &[sample::group(&context, members)]).to_bytes();
    let count = |events: &[String], name| events.iter().filter(|event| event.contains(name)).count();

    for daily in [Some(1), None] {
        assert_eq!(pair.limit(rival, daily).await, Err(LedgerError::named("UnknownIssuer")));
    }
    pair.order(Order::AddIssuer { issuer: rival, controller: account(0).account() }).await.unwrap();
    pair.settle(&batch(&[usual(0)])).await.unwrap();
    pair.limit(issuer, Some(2)).await.unwrap();
    assert_eq!(pair.left(issuer).await, Some(2), "the count starts with the limit");

    // One who is skipped for another reason uses none of the limit, and is told that reason.
    let members =
        [usual(0), usual(1), usual(2), usual(3), member(Person::issued_by(&rival_key, 4), 4), usual(1)];
    let events = pair.settle(&batch(&members)).await.unwrap();
    assert_eq!(["::Admitted", "::Skipped", "::OverLimit"].map(|name| count(&events, name)), [3, 2, 1]);
    assert_eq!((pair.left(issuer).await, pair.left(rival).await), (Some(0), None));
    assert_eq!(pair.screen(&[*usual(3).statement()]).await, [None]);
    let waiting = batch(&[usual(3), usual(5), usual(6)]);
    assert_eq!(pair.settle(&waiting).await, refused(Refusal::NobodyToAdmit));
    assert_eq!(pair.around_midnight(issuer, &waiting).await, [(0, false), (2, true)]);

    // A lower limit, a new controller and a higher limit all keep the day's count.
    pair.limit(issuer, Some(1)).await.unwrap();
    pair.order(Order::AddIssuer { issuer, controller: account(1).account() }).await.unwrap();
    assert_eq!(pair.left(issuer).await, Some(0));
    pair.limit(issuer, Some(3)).await.unwrap();
    assert_eq!(count(&pair.settle(&waiting).await.unwrap(), "::OverLimit"), 2);

    pair.limit(issuer, None).await.unwrap();
    assert_eq!(pair.left(issuer).await, None);
    pair.limit(issuer, Some(u32::MAX)).await.unwrap();
    assert_eq!(pair.left(issuer).await, Some(u32::MAX), "lifting forgets the count");
    pair.limit(issuer, Some(0)).await.unwrap();
    assert_eq!(pair.settle(&waiting).await, refused(Refusal::NobodyToAdmit));

    pair.order(Order::RemoveIssuer { issuer }).await.unwrap();
    pair.order(Order::AddIssuer { issuer, controller: account(1).account() }).await.unwrap();
    assert_eq!(pair.left(issuer).await, None);
    assert_eq!(count(&pair.settle(&waiting).await.unwrap(), "::Admitted"), 2, "their anchors were not spent");
}
