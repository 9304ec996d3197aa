//! Child processes, which end with their test.

use rustix::process::{Pid, Signal, kill_process};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::NamedTempFile;

/// How long anything may take before a test calls it a hang.
pub const PATIENCE: Duration = Duration::from_secs(300);

/// Polls until there is a value.
pub async fn eventually<T>(what: &str, mut poll: impl AsyncFnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(value) = poll().await {
            return value;
        }
        assert!(began.elapsed() < PATIENCE, "never happened: {what}");
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

pub struct Process {
    name: String,
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

#[derive(Debug)]
pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// Runs a command to its end.
pub fn run(command: &mut Command) -> Finished {
    Process::spawn(command).finish()
}

impl Finished {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, Some(0), "{}\n{}", self.stdout, self.stderr);
        self
    }

    /// The last line of a successful command.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(self.ok().stdout.lines().last().expect("a result")).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, code: i32, cause: &str) {
        assert!(
            self.code == Some(code) && self.stderr.contains(cause),
            "expected {code} and {cause:?}, got {self:?}"
        );
    }
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        super::turns::take();
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let name =
            format!("{:?} {:?}", command.get_program(), command.get_args().take(3).collect::<Vec<_>>());
        let child = command
            .stdin(Stdio::null())
            .stdout(stdout.reopen().unwrap())
            .stderr(stderr.reopen().unwrap())
            .spawn();
        Self {
            child: child.unwrap_or_else(|error| panic!("cannot run {name}: {error}")),
            name,
            stdout,
            stderr,
        }
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.stderr).unwrap()).into()
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    #[track_caller]
    fn wait<T>(&mut self, what: &str, found: impl Fn(&Self) -> Option<T>) -> T {
        let began = Instant::now();
        loop {
            let ended = self.has_ended();
            if let Some(value) = found(self) {
                return value;
            }
            assert!(!ended && began.elapsed() < PATIENCE, "{} never gave {what}", self.name);
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// Waits for a line of the log that has all of these.
    #[track_caller]
    pub fn logs(&mut self, words: &[&str]) {
        self.wait(&format!("{words:?}"), |this| {
            this.log().lines().any(|line| words.iter().all(|word| line.contains(word))).then_some(())
        });
    }

    /// Waits for the first line of standard output, as JSON.
    #[track_caller]
    pub fn announcement(&mut self) -> serde_json::Value {
        self.wait("a result", |this| {
            serde_json::from_str(std::fs::read_to_string(&this.stdout).unwrap().split_once('\n')?.0).ok()
        })
    }

    pub fn finish(mut self) -> Finished {
        let began = Instant::now();
        while !self.has_ended() {
            assert!(began.elapsed() < PATIENCE, "{} never ended", self.name);
            std::thread::sleep(Duration::from_millis(20));
        }
        Finished {
            code: self.child.wait().unwrap().code(),
            stdout: std::fs::read_to_string(&self.stdout).unwrap(),
            stderr: self.log(),
        }
    }

    pub fn signal(&mut self, signal: Signal) {
        if !self.has_ended() {
            kill_process(Pid::from_child(&self.child), signal).unwrap();
        }
    }

    /// SIGKILL.
    pub fn kill(&mut self) {
        self.signal(Signal::KILL);
        self.child.wait().unwrap();
    }

    /// A figure from `/proc/<pid>/status`, such as `VmHWM`, in MiB.
    pub fn memory(&self, name: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        status
            .lines()
            .find(|line| line.starts_with(name))
            .unwrap()
            .split_whitespace()
            .nth(1)
            .unwrap()
            .parse::<u64>()
            .unwrap()
            / 1024
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log
                .lines()
                .filter(|line| {
                    !["Imported #", "Prepared block", "Pre-sealed", "consensus session", "txpool"]
                        .iter()
                        .any(|noise| line.contains(noise))
                })
                .collect();
            eprintln!("---- {}\n{}", self.name, lines[lines.len().saturating_sub(25)..].join("\n"));
        }
        // SIGTERM first, so that it can end its own children.
        self.signal(Signal::TERM);
        let began = Instant::now();
        while !self.has_ended() && began.elapsed() < Duration::from_secs(15) {
            std::thread::sleep(Duration::from_millis(20));
        }
        self.kill();
    }
}
