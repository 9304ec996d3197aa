//! `zkams ceremony`.

use crate::exit::Stop;
use crate::output::Report;
use crate::session::{Session, exists, write_new};
use serde_json::json;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use zkams_ceremony::{Beacon, Circuit, Error, MAX_HASHED, Name, Observer, Progress, PtauHash, State};
use zkams_files::durable;
use zkams_operator::forgetting;
use zkams_types::{Classify, Kind};

const COMPARE: &str = "Compare that with the hash that the file's makers published. Whoever knows its \
                       secrets can forge admissions, and no check here would show it.";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Start a ceremony from a public file of powers of τ
    #[command(
        after_help = "Example:\n  zkams ceremony new --ptau powersOfTau28_hez_final_16.ptau --out 0.state"
    )]
    New {
        /// A file for BN254 of power 16 or more, in snarkjs's format
        #[arg(long, value_name = "FILE")]
        ptau: PathBuf,
        /// Where to write the first state, which is public
        #[arg(long, value_name = "STATE")]
        out: PathBuf,
    },
    /// Mix your own secrets into the last state, wipe them, and get a hash to publish
    #[command(
        after_help = "Example:\n  zkams ceremony contribute 0.state --name \"Town library\" --out 1.state"
    )]
    Contribute {
        /// The last state
        state: PathBuf,
        /// What the list of contributions calls you
        #[arg(long, allow_hyphen_values = true)]
        name: String,
        /// Where to write the next state: a new file, or the last state's own
        #[arg(long, value_name = "STATE")]
        out: PathBuf,
    },
    /// Check a whole ceremony, and list its contributions
    #[command(
        after_help = "Example:\n  zkams ceremony verify 3.state --ptau powersOfTau28_hez_final_16.ptau --parameters town.parameters"
    )]
    Verify {
        /// The last state
        state: PathBuf,
        /// The file of powers of τ that the ceremony started from
        #[arg(long, value_name = "FILE")]
        ptau: PathBuf,
        /// Also check that these parameters are the ceremony's
        #[arg(long, value_name = "FILE")]
        parameters: Option<PathBuf>,
    },
    /// Mix in a public random value, and write the realm's parameters
    #[command(after_help = "Example:\n  zkams ceremony finish 3.state --beacon 9f2c… --out town.parameters")]
    Finish {
        /// The last state
        state: PathBuf,
        /// A value that nobody knew before the last contribution, such as an agreed later block's hash
        #[arg(long, value_name = "HEX")]
        beacon: String,
        /// Where to write the parameters, which are public
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> anyhow::Result<Report> {
        let output = &session.output;
        let observer = &|at: Progress| output.counting(&at.step.to_string(), at.done, at.total);
        match self {
            Self::New { ptau, out } => new(&ptau, &out, observer),
            Self::Contribute { state, name, out } => {
                contribute(&state, name.parse().map_err(about("--name"))?, &out, observer)
            }
            Self::Verify { state, ptau, parameters } => {
                verify(&state, &ptau, parameters.as_deref(), observer)
            }
            Self::Finish { state, beacon, out } => {
                let beacon: Beacon = beacon.parse().map_err(about("--beacon"))?;
                if beacon.is_short() {
                    output.note(
                        "warning: the beacon has under 16 bytes, so a contributor might have foreseen it",
                    );
                }
                finish(&state, beacon, &out, observer)
            }
        }
    }
}

/// Says which file or flag an error is about.
fn about(subject: impl AsRef<Path>) -> impl Fn(Error) -> anyhow::Error {
    move |error| {
        let message = format!("{}: {error}", subject.as_ref().display());
        match error.kind() {
            Kind::Input => Stop::Input(message).into(),
            Kind::Refused => Stop::Refused(message).into(),
            _ => anyhow::Error::msg(message),
        }
    }
}

fn open(path: &Path) -> Result<File, Stop> {
    File::open(path).map_err(|error| Stop::Input(format!("{}: {error}", path.display())))
}

fn read(path: &Path, observer: Observer) -> anyhow::Result<State> {
    let file = open(path)?;
    State::read(Circuit::get(), file, observer).map_err(about(path))
}

fn new(ptau: &Path, out: &Path, observer: Observer) -> anyhow::Result<Report> {
    anyhow::ensure!(!out.exists(), exists(out));
    let state = State::new(Circuit::get(), open(ptau)?, observer).map_err(about(ptau))?;
    write_new(out, &state.to_bytes())?;
    let (file, ceremony, hash) = (out.display().to_string(), state.start_hash(), state.ptau_hash());
    let text = format!(
        "Wrote {file}, the first state of ceremony {ceremony}.\n\
         The .ptau file's BLAKE2b hash is\n  {hash}\n{COMPARE}"
    );
    Ok(Report::new(text, json!({ "file": file, "ceremony": ceremony.to_string(), "ptau": hash.to_string() })))
}

fn contribute(path: &Path, name: Name, out: &Path, observer: Observer) -> anyhow::Result<Report> {
    // The next state holds the whole record of the last, so it may take that one's place.
    let in_place = out.canonicalize().is_ok_and(|out| path.canonicalize().is_ok_and(|path| path == out));
    anyhow::ensure!(in_place || !out.exists(), exists(out));
    let mut state = read(path, observer)?;
    let before = in_place.then(|| state.to_bytes());
    let hash = forgetting(|| state.contribute(name.clone(), &mut rand::rngs::OsRng, observer))?;
    let hash = hash.map_err(about(path))?;
    match before {
        Some(before) => replace(out, &before, &state.to_bytes())?,
        None => write_new(out, &state.to_bytes())?,
    }
    let (file, number, ceremony) =
        (out.display().to_string(), state.contributions().len(), state.start_hash());
    let text = format!(
        "Wrote {file}, with contribution {number} to ceremony {ceremony}. Your secrets are wiped.\n\
         Pass the file on, and publish this hash under your own name:\n  {hash}"
    );
    let json = json!({
        "file": file,
        "ceremony": ceremony.to_string(),
        "number": number,
        "name": name.as_str(),
        "hash": hash.to_string(),
    });
    Ok(Report::new(text, json))
}

/// Replaces a state, unless another contribution has reached it in the meantime.
fn replace(path: &Path, before: &[u8], after: &[u8]) -> Result<(), Stop> {
    let failed = |error: std::io::Error| Stop::Input(format!("cannot write {}: {error}", path.display()));
    let turn = open(path)?;
    turn.lock().map_err(failed)?;
    if fs::read(path).map_err(failed)? != before {
        let file = path.display();
        return Err(Stop::Refused(format!("{file} changed while you contributed; run the command again")));
    }
    durable::replace_durably(path, after).map_err(failed)
}

fn listing(state: &State) -> (Vec<String>, Vec<serde_json::Value>) {
    let entry = |(number, entry): (usize, &zkams_ceremony::Contribution)| {
        let (hash, name) = (entry.hash().to_string(), entry.name().as_str());
        (format!("{number:>5}  {hash}  \"{name}\""), json!({ "number": number, "hash": hash, "name": name }))
    };
    (1..).zip(state.contributions()).map(entry).unzip()
}

fn describe_ptau(found: Option<PtauHash>, recorded: PtauHash) -> String {
    let Some(found) = found else {
        return format!(
            "Your .ptau file is over {} GiB, so it was not hashed. Hash it with `b2sum`.\n{COMPARE}",
            MAX_HASHED >> 30
        );
    };
    let other = if found == recorded {
        ""
    } else {
        "The organiser recorded another hash, but the powers are the same.\n"
    };
    format!("{other}Your .ptau file's BLAKE2b hash is\n  {found}\n{COMPARE}")
}

fn verify(path: &Path, ptau: &Path, parameters: Option<&Path>, observer: Observer) -> anyhow::Result<Report> {
    let powers = open(ptau)?;
    let parameters = parameters.map(|path| zkams_files::parameters::load(Some(path))).transpose()?;
    let state = read(path, observer)?;
    let found = state.verify(powers, observer).map_err(|error| match error {
        Error::Ptau(_) | Error::OtherPtau => about(ptau)(error),
        Error::NoContribution => about(format!("{} is a right first state", path.display()))(error),
        _ => about(path)(error),
    })?;

    let (ceremony, (lines, contributions)) = (state.start_hash(), listing(&state));
    let mut text = format!(
        "Ceremony {ceremony} holds. Look for each published hash in the second column:\n{}\n{}",
        lines.join("\n"),
        describe_ptau(found, state.ptau_hash())
    );
    let mut json = json!({
        "ceremony": ceremony.to_string(),
        "contributions": contributions,
        "ptau": found.map(|hash| hash.to_string()),
        "recordedPtau": state.ptau_hash().to_string(),
        "parameters": null,
    });
    let Some(parameters) = parameters else { return Ok(Report::new(text, json)) };
    let digest = parameters.verifying_key().digest();
    match state.check_parameters(&parameters, observer) {
        Ok(beacon) => {
            text += &format!("\nThe parameters {digest} are this ceremony's, with the beacon\n  {beacon}");
            json["parameters"] = json!({ "digest": digest, "matches": true, "beacon": beacon.to_string() });
            Ok(Report::new(text, json))
        }
        Err(Error::Foreign(cause)) => {
            text += &format!("\nThe parameters {digest} are NOT this ceremony's: {cause}.");
            json["parameters"] = json!({ "digest": digest, "matches": false, "cause": cause.to_string() });
            Ok(Report::new(text, json).with_exit_code(3))
        }
        Err(error) => Err(about(path)(error)),
    }
}

fn finish(path: &Path, beacon: Beacon, out: &Path, observer: Observer) -> anyhow::Result<Report> {
    anyhow::ensure!(!out.exists(), exists(out));
    let state = read(path, observer)?;
    let parameters = state.finish(beacon.clone(), observer).and_then(|outcome| outcome.parameters());
    let parameters = parameters.map_err(about(path))?;
    write_new(out, &parameters.to_bytes()?)?;
    let (file, digest) = (out.display().to_string(), parameters.verifying_key().digest());
    let (ceremony, (lines, contributions)) = (state.start_hash(), listing(&state));
    let text = format!(
        "Wrote {file}, with digest {digest}, from ceremony {ceremony}:\n{}\n\
         Publish it with {}. Before a realm takes it, check both with `zkams ceremony verify`.",
        lines.join("\n"),
        path.display()
    );
    let json = json!({
        "file": file,
        "digest": digest,
        "ceremony": ceremony.to_string(),
        "contributions": contributions,
        "beacon": beacon.to_string(),
    });
    Ok(Report::new(text, json))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_that_changed_in_the_meantime_is_not_replaced() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "first").unwrap();
        replace(file.path(), b"first", b"Ana's").unwrap();
        assert!(matches!(replace(file.path(), b"first", b"Ben's"), Err(Stop::Refused(_))));
        assert_eq!(fs::read(&file).unwrap(), b"Ana's");
    }
}
