//! Tokens, and the file that holds their hashes.
//!
//! A line is `NAME ROLE NETWORKS sha256:HEX`. The hash comes last, so that a line that is cut short
//! is refused and never grants more. A secret has 256 random bits, so a slow hash would add nothing.

use std::{
    collections::{BTreeSet, HashSet},
    fmt,
    fs::File,
    hash::{Hash, Hasher},
    io::Write,
    path::Path,
};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use clap::ValueEnum;
use rangecast_engine::NetworkId;
use ring::{
    digest::{SHA256, digest},
    rand::{SecureRandom, SystemRandom},
};
use subtle::ConstantTimeEq;

use super::files;

/// Lets people and scanners recognise a secret, and keeps it from starting like a flag.
const SECRET_PREFIX: &str = "rangecast_";

const NAME_BYTES: usize = 64;

const HEADER: &str = "# NAME ROLE NETWORKS HASH. To revoke a token, delete its line.\n";

/// What a token may do. Each role includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
#[non_exhaustive]
pub enum Role {
    /// Get, list, watch and audit, and read the metrics
    Read,
    /// Also join, move and remove devices
    Join,
    /// Also create and delete networks, and back up
    Admin,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Read => "read",
            Self::Join => "join",
            Self::Admin => "admin",
        })
    }
}

/// The SHA-256 of a secret. It compares in constant time.
#[derive(Clone, Copy, Eq)]
pub(super) struct Digest([u8; 32]);

impl Digest {
    pub(super) fn of(secret: &[u8]) -> Self {
        let mut bytes = [0; 32];
        bytes.copy_from_slice(digest(&SHA256, secret).as_ref());
        Self(bytes)
    }

    fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix("sha256:")?.chars().map(|digit| digit.to_digit(16));
        let digits: [u32; 64] = digits.collect::<Option<Vec<_>>>()?.try_into().ok()?;
        Some(Self(std::array::from_fn(|at| (digits[2 * at] * 16 + digits[2 * at + 1]) as u8)))
    }

    fn hex(&self) -> String {
        self.0.iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

impl PartialEq for Digest {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl Hash for Digest {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(&self.0);
    }
}

/// One line of the file.
pub(super) struct Line {
    pub(super) name: String,
    pub(super) role: Role,
    /// Empty for all networks.
    pub(super) networks: BTreeSet<NetworkId>,
    pub(super) digest: Digest,
}

impl Line {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let fields: Vec<&str> = text.split_whitespace().collect();
        let [name, role, networks, hash] = fields[..] else {
            return Err("expected NAME ROLE NETWORKS sha256:HEX, as `rangecast token` writes it");
        };
        let networks = match networks {
            "*" => Ok(BTreeSet::new()),
            ids => ids.split(',').map(NetworkId::new).collect(),
        };
        Ok(Self {
            name: checked_name(name)?.into(),
            role: Role::from_str(role, false).or(Err("the role must be read, join or admin"))?,
            networks: networks.or(Err("the networks must be * or ids with commas between"))?,
            digest: Digest::parse(hash).ok_or("the hash must be sha256: and 64 hex digits")?,
        })
    }

    /// All lines of a file. An error gives the line's number but not its text.
    pub(super) fn parse_all(bytes: &[u8]) -> Result<Vec<Self>, String> {
        let text = str::from_utf8(bytes).or(Err("it is not UTF-8 text"))?;
        let (mut lines, mut digests) = (Vec::new(), HashSet::new());
        for (text, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let text = text.split('#').next().unwrap_or_default().trim();
            if !text.is_empty() {
                let line = Self::parse(text).map_err(|error| format!("line {number}: {error}"))?;
                if !digests.insert(line.digest) {
                    return Err(format!("line {number}: an earlier line has the same hash"));
                }
                lines.push(line);
            }
        }
        Ok(lines)
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ids: Vec<&str> = self.networks.iter().map(NetworkId::as_str).collect();
        let networks = if ids.is_empty() { "*".into() } else { ids.join(",") };
        write!(f, "{} {} {networks} sha256:{}", self.name, self.role, self.digest.hex())
    }
}

/// A name goes into the log, so it must not be a secret that was pasted in the wrong place.
fn checked_name(name: &str) -> Result<&str, &'static str> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.@".contains(&byte);
    if !(1..=NAME_BYTES).contains(&name.len()) || !name.bytes().all(allowed) {
        return Err("a token's name is 1 to 64 ASCII letters, digits, '-', '_', '.' and '@'");
    }
    if name.strip_prefix(SECRET_PREFIX).is_some_and(|rest| rest.len() == 43) {
        return Err("the name looks like a secret");
    }
    Ok(name)
}

/// Why a token could not be made or stored.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct TokenError(String);

/// A token that has just been made. Only this value ever holds its secret.
pub struct NewToken {
    secret: String,
    line: Line,
}

impl NewToken {
    /// Makes a token for `networks`, or for all if none is given. It names itself if need be.
    pub fn new(name: Option<&str>, role: Role, networks: &[NetworkId]) -> Result<Self, TokenError> {
        let mut random = [0; 32];
        let filled = SystemRandom::new().fill(&mut random);
        filled.map_err(|_| TokenError("the system gives no random numbers".into()))?;
        let secret = format!("{SECRET_PREFIX}{}", BASE64_URL_SAFE_NO_PAD.encode(random));
        let digest = Digest::of(secret.as_bytes());
        let name = match name {
            Some(name) => checked_name(name).map_err(|error| TokenError(error.into()))?.into(),
            None => format!("{role}-{}", &digest.hex()[..8]),
        };
        let networks = networks.iter().cloned().collect();
        Ok(Self { secret, line: Line { name, role, networks, digest } })
    }

    /// What a caller sends as its bearer token.
    pub fn secret(&self) -> &str {
        &self.secret
    }

    /// What the server's log calls it.
    pub fn name(&self) -> &str {
        &self.line.name
    }

    /// Its line for a tokens file, which does not give the secret away.
    pub fn line(&self) -> String {
        self.line.to_string()
    }

    /// Adds the line to the tokens file at `path`, which is created if needed. A file that is not
    /// a sound tokens file is left as it is.
    pub fn append_to(&self, path: &Path) -> Result<(), TokenError> {
        self.append(path).map_err(|error| {
            TokenError(format!("cannot add the token to {}: {error}", path.display()))
        })
    }

    fn append(&self, path: &Path) -> Result<(), Box<dyn std::error::Error>> {
        let mut file = File::options().create(true).read(true).append(true).open(path)?;
        file.lock()?;
        let before = files::read(path)?;
        Line::parse_all(&before)?;
        let lead = match before.last() {
            None => HEADER,
            Some(b'\n') => "",
            Some(_) => "\n",
        };
        let written = file.write_all(format!("{lead}{}\n", self.line).as_bytes());
        // Half a line would keep the server from starting.
        written.and_then(|()| file.sync_all()).inspect_err(|_| {
            let _ = file.set_len(before.len() as u64);
        })?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn token() -> NewToken {
        let networks = ["b", "a"].map(|id| NetworkId::new(id).unwrap());
        NewToken::new(Some("gateway"), Role::Join, &networks).unwrap()
    }

    #[test]
    fn a_line_survives_comments_and_windows_editors() {
        let token = token();
        assert!(token.line().starts_with("gateway join a,b sha256:"));
        let text = format!("\u{feff}# ours\r\n\r\n  {} # north\r\n", token.line());
        let lines = Line::parse_all(text.as_bytes()).unwrap();
        assert_eq!(lines.iter().map(Line::to_string).collect::<Vec<_>>(), [token.line()]);
        assert!(lines[0].digest == Digest::of(token.secret().as_bytes()));
    }

    #[test]
    fn the_hash_is_the_one_that_sha256sum_prints() {
        let hex = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
        assert_eq!(Digest::of(b"abc").hex(), hex);
    }

    #[test]
    fn a_line_cut_anywhere_is_refused() {
        let line = token().line();
        assert!((1..line.len()).all(|end| Line::parse_all(&line.as_bytes()[..end]).is_err()));
    }

    #[test]
    fn no_error_quotes_a_secret_that_was_pasted_into_the_file() {
        let (token, line) = (token(), token().line());
        let pasted = |field| line.replace(field, &format!("{}!", token.secret()));
        let as_name = line.replace("gateway", token.secret());
        let texts = ["gateway", "join", "a,b", "sha256:"].map(pasted);
        for text in texts.into_iter().chain([as_name, token.secret().into()]) {
            let error = Line::parse_all(text.as_bytes()).err().unwrap();
            assert!(error.starts_with("line 1: ") && !error.contains(token.secret()), "{error}");
        }
    }
}
