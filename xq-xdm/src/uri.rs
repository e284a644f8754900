//! Resolves references as RFC 3986 does, treating characters that it forbids as unreserved.

struct Reference<'a> {
    scheme: Option<&'a str>,
    authority: Option<&'a str>,
    path: &'a str,
    query: Option<&'a str>,
    fragment: Option<&'a str>,
}

impl<'a> Reference<'a> {
    /// Fails on a malformed scheme, a malformed percent escape or a second `#`.
    fn parse(text: &'a str) -> Option<Self> {
        let split = |text: &'a str, at| {
            text.split_once(at)
                .map_or((text, None), |(a, b)| (a, Some(b)))
        };
        let (rest, fragment) = split(text, '#');
        let (rest, query) = split(rest, '?');
        let (scheme, rest) = match rest.split_once(':') {
            Some((scheme, rest)) if !scheme.contains('/') => (Some(scheme), rest),
            _ => (None, rest),
        };
        let (authority, path) = match rest.strip_prefix("//") {
            Some(rest) => {
                let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
                (Some(authority), path)
            }
            None => (None, rest),
        };
        let is_scheme = |scheme: &str| {
            scheme.starts_with(|c: char| c.is_ascii_alphabetic())
                && scheme
                    .bytes()
                    .all(|b| b.is_ascii_alphanumeric() || b"+-.".contains(&b))
        };
        let is_escape = |after: &str| {
            (after.as_bytes().get(..2)).is_some_and(|pair| pair.iter().all(u8::is_ascii_hexdigit))
        };
        let valid = scheme.is_none_or(is_scheme)
            && text.split('%').skip(1).all(is_escape)
            && fragment.is_none_or(|fragment| !fragment.contains('#'));
        valid.then_some(Self {
            scheme,
            authority,
            path,
            query,
            fragment,
        })
    }
}

/// Whether `text` can be read as a URI reference.
pub fn is_valid(text: &str) -> bool {
    Reference::parse(text).is_some()
}

/// Whether `text` is a URI reference with a scheme.
pub fn is_absolute(text: &str) -> bool {
    Reference::parse(text).is_some_and(|reference| reference.scheme.is_some())
}

/// Whether `text` is an absolute, hierarchic URI without a fragment.
pub fn is_base(text: &str) -> bool {
    Reference::parse(text).is_some_and(|base| {
        let is_hierarchic = base.authority.is_some() || base.path.starts_with('/');
        base.scheme.is_some() && is_hierarchic && base.fragment.is_none()
    })
}

/// Resolves `reference` against `base`. A reference that has a scheme is returned unchanged.
/// It is `None` if either is malformed.
pub fn resolve(reference: &str, base: &str) -> Option<String> {
    let relative = Reference::parse(reference)?;
    if relative.scheme.is_some() {
        return Some(reference.to_owned());
    }
    let base = Reference::parse(base)?;
    let (path, query) = if relative.authority.is_some() || relative.path.starts_with('/') {
        (remove_dot_segments(relative.path), relative.query)
    } else if relative.path.is_empty() {
        (base.path.to_owned(), relative.query.or(base.query))
    } else {
        let folder = match base.path.rfind('/') {
            Some(slash) => &base.path[..=slash],
            None if base.authority.is_some() => "/",
            None => "",
        };
        (
            remove_dot_segments(&[folder, relative.path].concat()),
            relative.query,
        )
    };
    let parts = [
        base.scheme.map(|scheme| [scheme, ":"]),
        relative
            .authority
            .or(base.authority)
            .map(|authority| ["//", authority]),
        Some(["", &path]),
        query.map(|query| ["?", query]),
        relative.fragment.map(|fragment| ["#", fragment]),
    ];
    Some(parts.into_iter().flatten().flatten().collect())
}

fn remove_dot_segments(path: &str) -> String {
    let (root, rest) = path
        .strip_prefix('/')
        .map_or(("", path), |rest| ("/", rest));
    let mut kept: Vec<&str> = Vec::new();
    for segment in rest.split('/') {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            segment => kept.push(segment),
        }
    }
    if matches!(rest.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    [root, &kept.join("/")].concat()
}
