//! Most tests mostly wait, for blocks and timeouts, so `make test` has more threads than cores. To keep
//! them from starving each other, a test beyond one for each core begins only while a core is idle.

use std::cell::OnceCell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::{available_parallelism, current, sleep};
use std::time::{Duration, Instant};

/// How long the cores are watched before each test that begins.
const WATCH: Duration = Duration::from_millis(500);

static RUNNING: AtomicUsize = AtomicUsize::new(0);
static WAITING: AtomicUsize = AtomicUsize::new(0);
/// Held by the test that is next.
static DOOR: Mutex<()> = Mutex::new(());

struct Turn;

thread_local! {
    /// Each test has a thread of its own, so its turn ends with it.
    static TURN: OnceCell<Turn> = const { OnceCell::new() };
}

impl Turn {
    fn begin() -> Self {
        RUNNING.fetch_add(1, SeqCst);
        Self
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        RUNNING.fetch_sub(1, SeqCst);
    }
}

fn cores() -> usize {
    available_parallelism().map_or(1, usize::from)
}

/// The seconds of work that all cores have done, without that of processes which yield to others.
fn work_done() -> Option<f64> {
    let stat = std::fs::read_to_string("/proc/stat").ok()?;
    let hundredths = stat.split_whitespace().skip(1).map_while(|word| word.parse().ok());
    let [user, _nice, system, _idle, _disk, hard, soft, stolen, ..] = hundredths.collect::<Vec<f64>>()[..]
    else {
        return None;
    };
    Some((user + system + hard + soft + stolen) / 100.0)
}

/// Whether half a core goes unused for a while.
fn has_room() -> bool {
    let (before, began) = (work_done(), Instant::now());
    sleep(WATCH);
    let busy =
        work_done().zip(before).map(|(after, before)| (after - before) / began.elapsed().as_secs_f64());
    busy.is_some_and(|busy| busy < cores() as f64 - 0.5)
}

/// Runs `wait` once on a test's thread, which has the test's path as its name, and on no other thread.
fn take_with(wait: impl FnOnce() -> Turn) {
    if current().name().is_some_and(|name| name.contains("::")) {
        TURN.with(|turn| _ = turn.get_or_init(wait));
    }
}

/// Waits for this test's turn, unless it has it. Whatever starts a process calls this first.
pub fn take() {
    take_with(|| {
        WAITING.fetch_add(1, SeqCst);
        let _next = DOOR.lock().unwrap();
        while RUNNING.load(SeqCst) >= cores() && !has_room() {}
        let turn = Turn::begin();
        WAITING.fetch_sub(1, SeqCst);
        turn
    });
}

/// Waits until the other tests are all but done. This is for one whose many threads would starve them.
pub fn take_last() {
    take_with(|| {
        while WAITING.load(SeqCst) > 0 || RUNNING.load(SeqCst) >= cores() {
            sleep(WATCH);
        }
        Turn::begin()
    });
}
