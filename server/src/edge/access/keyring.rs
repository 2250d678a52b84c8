//! The tokens in force.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use http::{HeaderMap, header::AUTHORIZATION};
use tokio_util::sync::CancellationToken;

use super::{
    files::{Setting, Text},
    token::{Digest, Line, Role},
};
use crate::{edge::denial::Denial, service::Scope};

/// What one token allows, for as long as its line stays as it is.
pub(in crate::edge) struct Grant {
    pub(in crate::edge) name: String,
    pub(in crate::edge) role: Role,
    pub(in crate::edge) scope: Scope,
    /// Set before `ended` is cancelled.
    why_ended: OnceLock<Denial>,
    ended: CancellationToken,
}

impl Grant {
    pub(super) fn new(name: String, role: Role, scope: Scope) -> Self {
        Self { name, role, scope, why_ended: OnceLock::new(), ended: CancellationToken::new() }
    }

    /// Fails once the grant has ended.
    pub(in crate::edge) fn check(&self) -> Result<(), Denial> {
        self.why_ended.get().cloned().map_or(Ok(()), Err)
    }

    /// Completes when the grant ends, with the reason.
    pub(in crate::edge) async fn end(self: Arc<Self>) -> Denial {
        self.ended.cancelled().await;
        self.check().err().unwrap_or(Denial::UnknownToken)
    }

    fn withdraw(&self, why: Denial) {
        self.why_ended.get_or_init(|| why);
        self.ended.cancel();
    }

    fn is_like(&self, other: &Self) -> bool {
        let same_scope = match (&self.scope, &other.scope) {
            (Scope::Everything, Scope::Everything) => true,
            (Scope::Only(ours), Scope::Only(theirs)) => ours == theirs,
            _ => false,
        };
        same_scope && self.role == other.role && self.name == other.name
    }
}

pub(super) struct Keyring(HashMap<Digest, Arc<Grant>>);

impl Keyring {
    /// The grant of the bearer token in `headers`.
    pub(super) fn find(&self, headers: &HeaderMap) -> Result<Arc<Grant>, Denial> {
        let credentials = headers.get(AUTHORIZATION).ok_or(Denial::NoToken)?.as_bytes();
        let secret = match credentials.split_at_checked("Bearer ".len()) {
            Some((scheme, secret)) if scheme.eq_ignore_ascii_case(b"Bearer ") => secret,
            _ => return Err(Denial::NoToken),
        };
        self.0.get(&Digest::of(secret.trim_ascii())).cloned().ok_or(Denial::UnknownToken)
    }
}

impl Setting for Keyring {
    const NAME: &'static str = "tokens";

    fn parse(texts: &[Text]) -> Result<Self, String> {
        let mut grants = HashMap::new();
        for Text { name, bytes } in texts {
            for line in Line::parse_all(bytes).map_err(|error| format!("{name}: {error}"))? {
                let scope = match line.networks.is_empty() {
                    true => Scope::Everything,
                    false => Scope::Only(line.networks.into()),
                };
                grants.insert(line.digest, Arc::new(Grant::new(line.name, line.role, scope)));
            }
        }
        if grants.is_empty() {
            tracing::warn!("there is no token, so every call is refused; see `rangecast token`");
        }
        Ok(Self(grants))
    }

    /// Streams go on under a line that is unchanged, and end under any other.
    fn succeed(&mut self, old: &Self) {
        for (digest, grant) in &old.0 {
            match self.0.get_mut(digest) {
                Some(new) if new.is_like(grant) => *new = grant.clone(),
                Some(_) => grant.withdraw(Denial::TokenChanged),
                None => {
                    tracing::info!(token = grant.name, "revoked a token");
                    grant.withdraw(Denial::UnknownToken);
                }
            }
        }
    }
}
