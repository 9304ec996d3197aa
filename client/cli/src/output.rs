//! Results go to standard output, as text or as one JSON object. All else goes to standard error.

use crate::exit;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tracing_subscriber::EnvFilter;
use zeroize::Zeroizing;
use zkams_files::text::printable;

/// What a command has to say.
pub struct Report {
    text: String,
    json: Value,
    exit_code: u8,
}

impl Report {
    pub fn new(text: impl ToString, json: Value) -> Self {
        Self { text: text.to_string(), json, exit_code: 0 }
    }

    /// For a command that has said all it has to.
    pub fn nothing() -> Self {
        Self::new("", Value::Null)
    }

    /// For a command that did part of its work.
    pub fn with_exit_code(self, exit_code: u8) -> Self {
        Self { exit_code, ..self }
    }
}

#[derive(Clone)]
pub struct Output {
    json: bool,
    /// The spinner on a terminal, and what it last said.
    activity: Arc<Mutex<(Option<ProgressBar>, String)>>,
    /// Whether a result could not be written.
    lost: Arc<AtomicBool>,
}

impl Output {
    /// Also starts the log. `ZKAMS_LOG` sets its level, and with `json` its lines are JSON too.
    pub fn new(json: bool, verbose: bool) -> Self {
        let filter = EnvFilter::try_from_env("ZKAMS_LOG")
            .unwrap_or_else(|_| EnvFilter::new(if verbose { "error,zkams=info" } else { "off,zkams=warn" }));
        let log = tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_writer(io::stderr)
            .with_ansi(io::stderr().is_terminal());
        // An error means that the embedding program has a log of its own.
        let _ =
            if json { log.json().flatten_event(true).try_init() } else { log.with_target(false).try_init() };
        Self { json, activity: Default::default(), lost: Default::default() }
    }

    /// Says what is happening now: in a spinner on a terminal, and else in a line when it changes.
    pub fn doing(&self, activity: &str) {
        self.show(activity, printable(activity));
    }

    /// The same with a count, which only a terminal shows.
    pub fn counting(&self, activity: &str, done: usize, total: usize) {
        self.show(activity, format!("{activity} ({done}/{total})"));
    }

    fn show(&self, activity: &str, message: String) {
        let (spinner, last) = &mut *self.activity.lock().unwrap_or_else(PoisonError::into_inner);
        if io::stderr().is_terminal() {
            let start = || {
                let style = ProgressStyle::with_template("{spinner} {wide_msg} {elapsed}")
                    .unwrap_or_else(|_| ProgressStyle::default_spinner());
                let spinner = ProgressBar::new_spinner().with_style(style);
                spinner.enable_steady_tick(Duration::from_millis(120));
                spinner
            };
            spinner.get_or_insert_with(start).set_message(message);
        } else if last != activity {
            let _ = writeln!(io::stderr(), "… {}", printable(activity));
        }
        activity.clone_into(last);
    }

    /// Takes the spinner away.
    pub fn pause(&self) {
        let spinner = self.activity.lock().unwrap_or_else(PoisonError::into_inner).0.take();
        spinner.inspect(ProgressBar::finish_and_clear);
    }

    /// A line for the person, which is not part of the result.
    pub fn note(&self, text: &str) {
        self.pause();
        let _ = writeln!(io::stderr(), "{}", printable(text));
    }

    fn try_write(&self, bytes: &[u8]) -> io::Result<()> {
        self.pause();
        let mut stdout = io::stdout().lock();
        stdout.write_all(bytes).and_then(|()| stdout.flush())
    }

    fn render(&self, report: &Report) -> Zeroizing<String> {
        let text = Zeroizing::new(if self.json && !report.json.is_null() {
            report.json.to_string()
        } else {
            report.text.clone()
        });
        Zeroizing::new(if text.is_empty() { String::new() } else { printable(&text) + "\n" })
    }

    /// Prints a result that exists nowhere else, so that even a reader who has gone away is a failure.
    pub fn print_only_copy(&self, report: &Report) -> io::Result<()> {
        self.try_write(self.render(report).as_bytes())
    }

    /// Writes a result as it is. If that fails, so does the command, unless the reader has gone away.
    pub fn write(&self, bytes: &[u8]) {
        if let Err(cause) = self.try_write(bytes)
            && cause.kind() != io::ErrorKind::BrokenPipe
            && !self.lost.swap(true, Ordering::Relaxed)
        {
            self.note(&format!("error: the result cannot be written to standard output: {cause}"));
        }
    }

    /// Prints a result.
    pub fn print(&self, report: &Report) {
        self.write(self.render(report).as_bytes());
    }

    /// Prints the outcome, and gives the exit code.
    pub fn finish(&self, outcome: anyhow::Result<Report>) -> u8 {
        let report = outcome.unwrap_or_else(|error| {
            let (message, code) = (exit::describe(&error), exit::exit_code(&error));
            self.note(&format!("error: {message}"));
            Report::new("", json!({ "error": message, "code": code })).with_exit_code(code)
        });
        self.print(&report);
        report.exit_code.max(self.lost.load(Ordering::Relaxed).into())
    }
}
