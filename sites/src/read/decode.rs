//! Turns bytes into text whose lines end in `\n`.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use rangecast_engine::Arrival;

use crate::error::{Quoted, Result, bail};

/// Enough of a file's start to tell its encoding.
const HEAD_BYTES: usize = 1024;

/// Also says whether the encoding is a guess, which [`check_guess`] must then confirm.
pub(super) fn decode(mut bytes: Vec<u8>, label: Option<&str>) -> Result<(String, bool)> {
    let named = label.map(|label| match Encoding::for_label_no_replacement(label.as_bytes()) {
        Some(encoding) => Ok(encoding),
        None => bail!("--encoding {} is unknown; try windows-1250 or gbk", Quoted(label)),
    });
    let marked = Encoding::for_bom(&bytes).map(|(encoding, length)| {
        bytes.drain(..length);
        encoding
    });
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    let known = marked.or(named.transpose()?).or_else(|| utf_16(head)).or_else(|| declared(head));

    let (text, guessed) = match known {
        Some(encoding) if encoding != UTF_8 || label.is_some() => {
            (encoding.decode_without_bom_handling(&bytes).0.into_owned(), false)
        }
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, false),
            Err(error) => (western(error.as_bytes()), true),
        },
    };
    let head = &text[..text.floor_char_boundary(HEAD_BYTES)];
    let controls = head.chars().filter(|c| c.is_control() && !c.is_whitespace()).count();
    if controls > 4 && controls * 20 > head.chars().count() {
        bail!("it is neither text (in UTF-8, UTF-16 or a code page) nor xlsx, gzip or zip");
    }
    Ok((tidy(text), guessed))
}

/// Without a byte order mark, UTF-16 shows in the zero half of each ASCII character.
fn utf_16(head: &[u8]) -> Option<&'static Encoding> {
    let mostly_zero = |half: usize| {
        head.iter().skip(half).step_by(2).filter(|&&byte| byte == 0).count() * 4 > head.len()
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// The encoding in an XML declaration. One that can be read as ASCII is not in UTF-16.
fn declared(head: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(head);
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Some(Encoding::for_label_no_replacement(label.as_bytes())?.output_encoding())
}

/// UTF-8 where that fits, and Windows-1252 elsewhere, since files edited on two systems mix them.
fn western(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

/// Evens out line ends, and drops the code fence of a pasted file and the end mark of DOS.
fn tidy(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{1a}' | '\0');
    let end = text.trim_end_matches(is_padding).len();
    if text.trim_start().starts_with("```") && text[..end].ends_with("\n```") {
        text.truncate(end - "```".len());
        let fence = text.len() - text.trim_start().len();
        let after = text[fence..].find('\n').map_or(text.len(), |length| fence + length);
        text.replace_range(fence.min(after)..after, "");
    }
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text
}

/// Of all the text only ids are kept, and for ever. Western words have an accent here and there;
/// other scripts, read as Windows-1252, become runs of accents and signs.
pub(super) fn check_guess(arrivals: &[Arrival]) -> Result<Option<String>> {
    let is_western = |id: &str| {
        let mut runs = id.split(|c: char| c.is_ascii());
        let is_letter = |c: char| matches!(c, 'À'..='ÿ' | 'Œ' | 'œ' | '°' | 'º' | 'ª' | '’' | '–');
        id.contains(|c: char| c.is_ascii_alphabetic())
            && runs.all(|run| run.chars().count() <= 2 && run.chars().all(is_letter))
    };
    let mut affected = arrivals.iter().map(|it| it.id.as_str()).filter(|id| !id.is_ascii());
    if let Some(id) = affected.clone().find(|id| !is_western(id)) {
        bail!(
            "the text is not UTF-8, and the id {} looks wrong in Windows-1252; name the encoding \
             with --encoding, such as windows-1251, gbk or shift_jis",
            Quoted(id)
        );
    }
    Ok(affected.next().map(|id| {
        format!("read as Windows-1252; if the id {} looks wrong, pass --encoding", Quoted(id))
    }))
}
