//! Keeps a page from another site from using the operator's browser against the server.

use std::net::IpAddr;

use http::{
    header::{HOST, ORIGIN},
    request::Parts,
    uri::Authority,
};

use crate::edge::denial::Denial;

/// Refuses what a browser sends on behalf of another origin. Other callers send neither header.
pub(super) fn check_origin(head: &Parts) -> Result<(), Denial> {
    // The browser's own verdict comes first, since it also holds behind a proxy that sets `Host`.
    let is_own = match (head.headers.get("sec-fetch-site"), head.headers.get(ORIGIN)) {
        (Some(site), _) => site == "same-origin" || site == "none",
        (None, Some(origin)) => {
            let origin = origin.to_str().ok().and_then(|origin| origin.split_once("://"));
            origin.zip(authority(head)).is_some_and(|((_, it), own)| it.eq_ignore_ascii_case(own))
        }
        (None, None) => true,
    };
    if is_own { Ok(()) } else { Err(Denial::ForeignOrigin) }
}

/// A site can point its own name at this server's address, and its pages then count as the same
/// origin. So only names that no stranger controls are answered.
pub(super) fn check_host(head: &Parts, allowed: &[String]) -> Result<(), Denial> {
    let authority = authority(head).and_then(|text| text.parse::<Authority>().ok());
    let is_known = authority.is_some_and(|authority| {
        let host = authority.host().trim_end_matches('.');
        let is = |name: &str| name.eq_ignore_ascii_case(host) || name == authority;
        is("localhost")
            || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || allowed.iter().any(|name| is(name.trim()))
    });
    if is_known { Ok(()) } else { Err(Denial::ForeignHost) }
}

/// HTTP/2 has it in the URI, and HTTP/1.1 in a header.
fn authority(head: &Parts) -> Option<&str> {
    head.uri.authority().map(Authority::as_str).or_else(|| head.headers.get(HOST)?.to_str().ok())
}
