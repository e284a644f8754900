//! System identifiers as paths.

use std::path::{Path, PathBuf};

/// The scheme of an absolute URI. A single letter is a drive, not a scheme.
pub(crate) fn scheme(reference: &str) -> Option<&str> {
    let (scheme, _) = reference.split_once(':')?;
    let valid = scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
    (valid && scheme.len() > 1).then_some(scheme)
}

/// The file that a location names, which is a path or a `file:` URI. `None` if it is not local.
pub(crate) fn local_path(location: &str) -> Option<PathBuf> {
    let Some(scheme) = scheme(location) else {
        return Some(location.into());
    };
    let mut path = location
        .get(scheme.len() + 1..)
        .filter(|_| scheme.eq_ignore_ascii_case("file"))?;
    if let Some(authority) = path.strip_prefix("//") {
        path = authority.strip_prefix("localhost").unwrap_or(authority);
        // Two more slashes would name a share on another machine.
        if !path.starts_with('/') || is_share(path) {
            return None;
        }
    }
    let drive = cfg!(windows) && path.get(2..3) == Some(":");
    Some(unescape(&path[usize::from(drive)..]).into())
}

/// The file that a URI reference names, relative to the location `base`. `None` if it is not local.
pub fn resolve(base: Option<&str>, reference: &str) -> Option<PathBuf> {
    if scheme(reference).is_some() {
        return local_path(reference).filter(|path| !is_share(&path.to_string_lossy()));
    }
    let reference = Some(unescape(reference)).filter(|path| !is_share(path))?;
    let Some(base) = base else {
        return Some(reference.into());
    };
    let path = local_path(base)?;
    let folder = if base.ends_with('/') {
        &path
    } else {
        path.parent().unwrap_or(Path::new(""))
    };
    Some(folder.join(reference))
}

fn is_share(path: &str) -> bool {
    matches!(path.as_bytes(), [b'/' | b'\\', b'/' | b'\\', ..])
}

pub(crate) fn unescape(text: &str) -> String {
    let (mut bytes, mut rest) = (Vec::with_capacity(text.len()), text.as_bytes());
    while let [first, tail @ ..] = rest {
        let digit = |at: usize| char::from(*tail.get(at)?).to_digit(16);
        rest = match (first, digit(0), digit(1)) {
            (b'%', Some(high), Some(low)) => {
                bytes.push((high * 16 + low) as u8);
                &tail[2..]
            }
            _ => {
                bytes.push(*first);
                tail
            }
        };
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}
