//! Connection settings from a URL and the `PG*` variables, read as libpq reads them.

use std::collections::HashMap;
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::SslMode;
use xq_xdm::Result;

use super::failure;

/// Each parameter, and the variable that stands in for it.
const PARAMETERS: [(&str, &str); 10] = [
    ("host", "PGHOST"),
    ("port", "PGPORT"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("dbname", "PGDATABASE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
];

/// It has no `Debug`, since it holds the password.
pub(super) struct Settings {
    pub config: Config,
    /// The server's certificate and name are checked.
    pub verify: bool,
    /// A file of trusted certificates, in place of the system's.
    pub root_certificates: Option<String>,
}

impl Settings {
    /// Reads what follows `postgresql://`. A mistyped URL may have its password anywhere, so no
    /// message quotes any of it.
    pub fn parse(url: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let given = parameters(url)?;
        let get = |key: &str| {
            let name = PARAMETERS.iter().find(|pair| pair.0 == key)?.1;
            given
                .get(key)
                .cloned()
                .or_else(|| variable(name))
                .filter(|value| !value.is_empty())
        };
        let number = |key: &str, default: u16| match get(key) {
            Some(text) => text
                .parse()
                .map_err(|_| failure(format!("the PostgreSQL {key} is not a number"))),
            None => Ok(default),
        };
        let mut config = Config::new();
        config
            .host(get("host").as_deref().unwrap_or("localhost"))
            .port(number("port", 5432)?)
            .application_name(get("application_name").as_deref().unwrap_or("xq"))
            .keepalives_idle(Duration::from_secs(60));
        if let seconds @ 1.. = number("connect_timeout", 30)? {
            config.connect_timeout(Duration::from_secs(seconds.into()));
        }
        get("user").map(|user| config.user(user));
        get("password").map(|password| config.password(password));
        get("dbname").map(|name| config.dbname(name));
        get("options").map(|options| config.options(options));
        let root_certificates = get("sslrootcert");
        let (mode, verify) = match get("sslmode").as_deref() {
            Some("disable") => (SslMode::Disable, false),
            None | Some("allow" | "prefer") => (SslMode::Prefer, false),
            Some("require") => (SslMode::Require, root_certificates.is_some()),
            Some("verify-ca" | "verify-full") => (SslMode::Require, true),
            Some(_) => {
                return Err(failure(
                    "sslmode must be disable, allow, prefer, require, verify-ca or verify-full",
                ));
            }
        };
        config.ssl_mode(mode);
        Ok(Self {
            config,
            verify,
            root_certificates: root_certificates.filter(|path| path != "system"),
        })
    }
}

/// The parts of `user:password@host:port/dbname?key=value&...`.
fn parameters(url: &str) -> Result<HashMap<&str, String>> {
    let split = |text, at| str::split_once(text, at).unwrap_or((text, ""));
    let (rest, query) = split(url, '?');
    let (authority, dbname) = split(rest, '/');
    if dbname.contains('@')
        || query
            .split('&')
            .any(|pair| split(pair, '=').0.contains('@'))
    {
        return Err(failure(
            "in a PostgreSQL URL, write %2F for `/` and %3F for `?` in the password, and %40 for `@` after it",
        ));
    }
    let (credentials, server) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = split(credentials, ':');
    let (host, port) = match server.strip_prefix('[') {
        Some(bracketed) => (
            split(bracketed, ']').0,
            split(split(bracketed, ']').1, ':').1,
        ),
        None => split(server, ':'),
    };
    let mut pairs = vec![
        ("user", user),
        ("password", password),
        ("host", host),
        ("port", port),
        ("dbname", dbname),
    ];
    pairs.extend(
        query
            .split('&')
            .filter(|pair| !pair.is_empty())
            .map(|pair| split(pair, '=')),
    );
    if pairs
        .iter()
        .any(|(key, _)| PARAMETERS.iter().all(|known| known.0 != *key))
    {
        let known = PARAMETERS.map(|pair| pair.0).join(", ");
        return Err(failure(format!(
            "the PostgreSQL URL has an unknown parameter (available: {known})"
        )));
    }
    let decode = |value| {
        percent_encoding::percent_decode_str(value)
            .decode_utf8_lossy()
            .into_owned()
    };
    Ok(pairs
        .into_iter()
        .filter(|pair| !pair.1.is_empty())
        .map(|(key, value)| (key, decode(value)))
        .collect())
}

#[cfg(test)]
mod tests {
    use super::Settings;

    #[test]
    fn the_url_goes_before_the_variables() {
        let variable = |name: &str| match name {
            "PGPORT" => Some("6000".to_owned()),
            "PGUSER" => Some("other".to_owned()),
            _ => None,
        };
        let settings =
            Settings::parse("ann:p%40ss@[::1]/books?sslmode=verify-full", variable).unwrap();
        let config = &settings.config;
        assert_eq!(
            (config.get_user(), config.get_dbname()),
            (Some("ann"), Some("books"))
        );
        assert_eq!(
            (config.get_password(), config.get_ports()),
            (Some(&b"p@ss"[..]), &[6000][..])
        );
        assert!(settings.verify);
    }

    #[test]
    fn a_malformed_url_is_not_quoted() {
        for url in [
            "ann:secret/x@h/db",
            "ann:secret?x@h/db",
            "ann:secret",
            "h?secret",
            "h?sslmode=secret",
        ] {
            let error = Settings::parse(url, |_| None).err().expect(url);
            assert!(!error.to_string().contains("secret"), "{error}");
        }
    }
}
