//! Settings, from TOML and from `KEY=VALUE` pairs.

mod keys;
mod value;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use toml::de::{DeTable, DeValue};

use crate::error::{Error, ErrorKind, Location, Result};
use crate::suggest::closest;
pub use keys::Key;
use value::Kind;

/// Keys below this prefix are not checked. They are for the settings of a user's own parts.
const CUSTOM: &str = "custom.";

/// The settings of an [`Engine`](crate::Engine). [`Key::all`] lists the keys.
///
/// ```
/// let mut config = xq_engine::Config::default();
/// config.merge_toml("[store]\nlabeling = \"ordpath\"", "xq.toml")?;
/// config.set("limits.time", "30s")?;
/// assert_eq!(config.get("store.labeling"), Some("ordpath"));
/// assert_eq!(config.get("store.backend"), Some("mmap"));
/// # Ok::<(), xq_engine::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Config {
    settings: BTreeMap<String, Setting>,
}

#[derive(Clone)]
struct Setting {
    value: String,
    /// Where a file gave the value, for errors that only the engine can find.
    place: Option<Location>,
}

impl Config {
    /// Sets one key. A list of paths grows by one path with each call.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        self.insert(key.trim(), value.trim(), None, None)
    }

    /// Sets one key from text of the form `KEY=VALUE`.
    pub fn set_pair(&mut self, pair: &str) -> Result<()> {
        let Some((key, value)) = pair.split_once('=') else {
            return Err(Error::new(
                ErrorKind::Config,
                format!("expected KEY=VALUE, found \"{pair}\""),
            ));
        };
        self.set(key, value)
    }

    /// Adds the settings of a TOML file. Relative paths in it start from the file's folder.
    pub fn merge_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let text =
            crate::text::read_text(path).map_err(|error| error.with_kind(ErrorKind::Config))?;
        self.merge_toml(&text, &path.to_string_lossy())
    }

    /// Adds the settings in `text`. Errors name `file` as their place.
    pub fn merge_toml(&mut self, text: &str, file: &str) -> Result<()> {
        let source = Source { text, file };
        let table = DeTable::parse(text).map_err(|error| {
            let mut located = Error::new(
                ErrorKind::Config,
                format!("invalid TOML: {}", error.message().trim()),
            );
            if text.contains(['\u{201C}', '\u{201D}', '\u{2018}', '\u{2019}']) {
                located =
                    located.with_help("the file has typographic quotes; TOML needs straight ones");
            }
            located.at(error.span().map(|span| source.place(span)))
        })?;
        self.merge_table(table.get_ref(), "", &source)
    }

    fn merge_table(
        &mut self,
        table: &DeTable<'_>,
        prefix: &str,
        source: &Source<'_>,
    ) -> Result<()> {
        for (name, value) in table {
            let key = format!("{prefix}{}", name.get_ref());
            let is_paths = Key::find(&key).is_some_and(|key| matches!(key.kind, Kind::Paths));
            let values = match value.get_ref() {
                DeValue::Table(inner) => {
                    self.merge_table(inner, &format!("{key}."), source)?;
                    continue;
                }
                DeValue::Array(list) if is_paths => list.iter().collect(),
                _ => vec![value],
            };
            for value in values {
                let written = value
                    .get_ref()
                    .as_str()
                    .unwrap_or(&source.text[value.span()])
                    .trim();
                let text = match Path::new(source.file).parent().filter(|_| is_paths) {
                    Some(folder) => folder.join(written).to_string_lossy().into_owned(),
                    None => written.to_owned(),
                };
                self.insert(
                    &key,
                    &text,
                    Some(source.place(name.span())),
                    Some(source.place(value.span())),
                )?;
            }
        }
        Ok(())
    }

    fn insert(
        &mut self,
        name: &str,
        value: &str,
        key_place: Option<Location>,
        place: Option<Location>,
    ) -> Result<()> {
        let kind = match Key::find(name) {
            Some(key) => key.kind,
            None if name.starts_with(CUSTOM) => Kind::Text,
            None => return Err(unknown_key(name).at(key_place)),
        };
        let value = kind.canonical(value);
        if !kind.accepts(value) {
            let error = match kind {
                Kind::Choice(choices) => unknown_value(name, value, choices),
                _ => Error::new(
                    ErrorKind::Config,
                    format!(
                        "invalid value \"{value}\" for {name} (expected {})",
                        kind.describe()
                    ),
                ),
            };
            return Err(error.at(place));
        }
        let value = match (kind, self.settings.get(name)) {
            (Kind::Paths, Some(earlier)) => format!("{}\n{value}", earlier.value),
            _ => value.to_owned(),
        };
        self.settings
            .insert(name.to_owned(), Setting { value, place });
        Ok(())
    }

    /// The value of `key`, or its default. `None` if there is neither.
    pub fn get(&self, key: &str) -> Option<&str> {
        match self.settings.get(key) {
            Some(setting) => Some(&setting.value),
            None => Key::find(key)
                .map(Key::default_value)
                .filter(|default| !default.is_empty()),
        }
    }

    /// Whether `key` was given a value.
    pub fn is_set(&self, key: &str) -> bool {
        self.settings.contains_key(key)
    }

    /// The keys that were given a value, with their values.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.settings
            .iter()
            .map(|(key, setting)| (key.as_str(), setting.value.as_str()))
    }

    /// The value of a key that takes a whole number, or a size in bytes. 0 for any other key.
    pub fn number(&self, key: &str) -> u64 {
        self.get(key)
            .and_then(|text| value::count(text).or_else(|| value::size(text)))
            .unwrap_or(0)
    }

    /// The value of a key that takes true or false. False for any other key.
    pub fn flag(&self, key: &str) -> bool {
        self.get(key).and_then(value::flag).unwrap_or(false)
    }

    /// The value of a key that takes a time. Zero for any other key.
    pub fn duration(&self, key: &str) -> Duration {
        self.get(key).and_then(value::duration).unwrap_or_default()
    }

    pub(crate) fn paths(&self, key: &str) -> Vec<PathBuf> {
        self.get(key)
            .into_iter()
            .flat_map(str::lines)
            .map(PathBuf::from)
            .collect()
    }

    /// The error for a value of `key` that is none of `choices`, at the place that gave it.
    pub(crate) fn reject(&self, key: &str, choices: &[&str]) -> Error {
        unknown_value(key, self.get(key).unwrap_or_default(), choices).at(self.place(key))
    }

    pub(crate) fn place(&self, key: &str) -> Option<Location> {
        self.settings.get(key)?.place.clone()
    }
}

/// Shows the keys only, because `sql.url` may hold a password.
impl std::fmt::Debug for Config {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Config")
            .field(&self.settings.keys())
            .finish()
    }
}

struct Source<'a> {
    text: &'a str,
    file: &'a str,
}

impl Source<'_> {
    fn place(&self, span: Range<usize>) -> Location {
        Location::in_text(self.file, self.text, span)
    }
}

fn unknown_key(name: &str) -> Error {
    let names = || Key::all().iter().map(Key::name);
    let section = name.split('.').next();
    let mut choices: Vec<_> = names()
        .filter(|key| key.split('.').next() == section)
        .collect();
    if choices.is_empty() {
        choices.extend(names());
    }
    let error = Error::new(
        ErrorKind::Config,
        format!("unknown key \"{name}\" (available: {})", choices.join(", ")),
    );
    let last = name.rsplit('.').next();
    match closest(name, names()).or_else(|| names().find(|key| key.rsplit('.').next() == last)) {
        Some(key) => error.with_help(format!("did you mean {key}?")),
        None => error,
    }
}

fn unknown_value(key: &str, value: &str, choices: &[&str]) -> Error {
    let message = format!(
        "unknown value \"{value}\" for {key} (available: {})",
        choices.join(", ")
    );
    let error = Error::new(ErrorKind::Config, message);
    match closest(value, choices.iter().copied()) {
        Some(choice) => error.with_help(format!("did you mean {choice}?")),
        None => error,
    }
}
