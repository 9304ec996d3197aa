//! A member with a true ticket, who does as a test says in the rounds.

use super::{Person, World};
use zkams_folding::sample::parameters;
use zkams_mkhe::{Member, Reply, Round};
use zkams_worker::api::{self, Base64, Notice, PbsClient};
use zkams_worker::transcript::{Cid, Store};

/// Takes part until the worker says that it is over. `conduct` turns each true reply into those that
/// are sent. Gives what the worker answered to the ones that it refused.
pub async fn take_part(
    world: &World,
    person: &Person,
    worker: &str,
    conduct: impl Fn(Round, Reply) -> Vec<Reply>,
) -> Vec<String> {
    let (worker, applicant, seed) =
        (world.connect(worker).await, world.applicant(person), person.keys.seed(&world.chain.info));
    let statement =
        worker.rpc.submit_ticket(Base64(applicant.ticket().unwrap().to_bytes()), true).await.unwrap();
    let (context, assignment) =
        (parameters().context(&world.chain.info).unwrap(), applicant.assignment(statement.deadline).unwrap());
    let (mut notices, mut member, mut refusals) =
        (worker.attach(&context, &seed, person.anchor).await.unwrap(), None, Vec::new());
    while let Notice::Turn(turn) = notices.next().await.unwrap().unwrap() {
        if turn.turn == 0 {
            member = Some(Member::new(context, &assignment, turn.run, turn.seat, &mut rand::rngs::OsRng));
        }
        let (current, request) = (member.take().unwrap(), worker.http.get(&turn.request).await.unwrap());
        let (round, (reply, next)) =
            (current.due(), current.answer(parameters(), &request, &mut rand::rngs::OsRng).unwrap());
        member = next;
        for reply in conduct(round, Reply::from_bytes(&reply).unwrap()).iter().map(Reply::to_bytes) {
            let signature = seed.sign_plain(&api::reply_message(
                &context,
                &turn.run,
                turn.seat,
                turn.turn,
                [&turn.request, &Cid::of(&reply)],
            ));
            refusals.extend(
                worker.http.post_reply(&turn, &signature, &reply).await.err().map(|error| error.to_string()),
            );
        }
    }
    refusals
}
