//! The board on which each part of the worker posts what is in its way. Anyone may read it.

use crate::shared::locked;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Mutex;
use zkams_api::{Cause, Health, Obstacle};

#[derive(Default)]
pub struct Obstacles(Mutex<BTreeMap<Cause, String>>);

/// An error's words without any URL or path, which may hold a key.
pub fn fit_for_anyone(error: &dyn Display) -> String {
    let text = format!("{error:#}");
    text.split_whitespace()
        .map(|word| if word.contains('/') { "..." } else { word })
        .collect::<Vec<_>>()
        .join(" ")
}

impl Obstacles {
    /// `message` is public, and `detail` goes to the log alone, when the obstacle first appears.
    pub fn post(&self, cause: Cause, message: impl Into<String>, detail: &dyn Display) {
        let message = message.into();
        if locked(&self.0).insert(cause, message.clone()).is_none() {
            tracing::warn!(obstacle = ?cause, cause = %detail, "{message}");
        }
    }

    pub fn clear(&self, cause: Cause) {
        if locked(&self.0).remove(&cause).is_some() {
            let news = match cause {
                Cause::Endpoint => "the chain endpoint is back",
                Cause::Ipfs => "Kubo is back",
                _ => "an obstacle is gone",
            };
            tracing::info!(obstacle = ?cause, "{news}");
        }
    }

    /// Posts an obstacle that needs no detail, or with `None` clears it.
    pub fn set(&self, cause: Cause, message: Option<impl Into<String>>) {
        match message {
            Some(message) => self.post(cause, message, &""),
            None => self.clear(cause),
        }
    }

    pub fn disk_failed(&self, error: &std::io::Error) {
        self.post(Cause::Disk, format!("the worker cannot write in its folder: {}", error.kind()), error);
    }

    pub fn has(&self, cause: Cause) -> bool {
        locked(&self.0).contains_key(&cause)
    }

    pub fn health(&self) -> Health {
        Health {
            obstacles: locked(&self.0).iter().map(|(cause, text)| Obstacle::new(*cause, text)).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_endpoints_key_is_not_published() {
        let error = "no answer from (https://rpc.example/v3/secret): refused";
        assert_eq!(super::fit_for_anyone(&error), "no answer from ... refused");
    }
}
