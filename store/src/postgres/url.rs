//! A `postgres://` URL, read as libpq reads it.

use std::{collections::BTreeSet, fmt, net::IpAddr, path::Path};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tokio_postgres::{Config, config::Host};

use super::settings::{Rule, SETTINGS, Setting, for_driver, refusal};
use crate::{StoreError, limits::DATABASE_SILENCE};

const DEFAULT_PORT: u16 = 5432;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.');

/// What `sslmode` asks for, with the meanings that `psql` gives it. The weakest comes first.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum SslMode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

/// Where a database is. Neither `Display` nor `Debug` shows the password, or the file that
/// `sslrootcert` names.
#[derive(Clone)]
pub struct DatabaseUrl {
    /// What stands before the `?`, without the password, and the settings that it gives.
    base: String,
    in_base: Vec<(&'static str, String)>,
    query: Vec<Parameter>,
    password: Option<String>,
}

/// One of a URL's servers.
#[derive(Clone, PartialEq)]
pub(super) struct Server {
    /// A name, an address, or the folder of a Unix socket.
    pub host: String,
    /// What `hostaddr` gives, so that the name is not looked up.
    pub address: Option<IpAddr>,
    pub port: u16,
}

#[derive(Clone)]
struct Parameter {
    name: &'static str,
    value: String,
    /// With its `%` escapes.
    written: String,
    /// It came from an environment, and not from the URL as it was given.
    is_inherited: bool,
}

impl DatabaseUrl {
    /// Whether a store's name is such a URL, and not a file.
    pub fn is_one(text: &str) -> bool {
        text.starts_with("postgres://") || text.starts_with("postgresql://")
    }

    /// Its errors repeat no part of the text but the name of a known setting, since any other may
    /// be a misplaced password.
    pub fn parse(text: &str) -> Result<Self, StoreError> {
        let (scheme, rest) = (text.split_once("://").filter(|_| Self::is_one(text)))
            .ok_or(StoreError::Url("it does not begin with postgres://"))?;
        let (rest, query) = (rest.rsplit_once('?'))
            .filter(|(_, query)| query.is_empty() || query.contains('='))
            .unwrap_or((rest, ""));
        let (login, place) = rest.rsplit_once('@').unwrap_or(("", rest));
        if place.contains('?') {
            return Err(StoreError::Url(
                "it has a ? that begins no NAME=VALUE, or two; in a value, write %3F",
            ));
        }
        let (user, password) = match login.split_once(':') {
            Some((user, password)) => (user, Some(decoded(password)?)),
            None => (login, None),
        };
        let base = match user {
            "" => format!("{scheme}://{place}"),
            user => format!("{scheme}://{}@{place}", user.replace('@', "%40")),
        };
        let mut url = Self {
            in_base: settings_in(&base, place)?,
            base,
            query: Vec::new(),
            password,
        };
        for parameter in query.split('&').filter(|it| !it.is_empty()) {
            url.read_parameter(parameter)?;
        }
        if url.effective("host").split(',').any(str::is_empty) {
            return Err(StoreError::Url("it names no host"));
        }
        let count = |name| url.effective(name).split(',').count();
        if count("port") != 1 && count("port") != count("host") {
            return Err(refusal("port", "give one port, or one for each host"));
        }
        if url.dialled().count() != count("host") {
            return Err(refusal("hostaddr", "give one address for each host"));
        }
        if url.effective("user").is_empty() {
            return Err(StoreError::Url("it names no user"));
        }
        Ok(url)
    }

    fn read_parameter(&mut self, text: &str) -> Result<(), StoreError> {
        let unknown = || StoreError::Url("an option after the ? is not known");
        let (name, written) = text.split_once('=').ok_or_else(unknown)?;
        let (name, value) = (decoded(name)?, decoded(written)?);
        match (&*name, &*value) {
            ("password", _) => self.password = Some(value),
            ("requiressl", "1") | ("ssl", "true") => self.set("sslmode", "require".into(), false),
            ("requiressl", "0") => {}
            ("requiressl" | "ssl", _) => return Err(refusal(&name, "write sslmode instead")),
            // libpq takes the last, and earlier releases tried each: either could be meant.
            ("host" | "hostaddr", _) if self.get(&name).is_some() => {
                let reason = "the URL gives it twice; give it once, with commas between several";
                return Err(refusal(&name, reason));
            }
            _ => {
                let setting = Setting::named(&name).ok_or_else(unknown)?;
                let checked = setting.check(&value, &name)?;
                let written = if checked == value { written } else { &checked }.into();
                self.put(Parameter {
                    name: setting.0,
                    value: checked,
                    written,
                    is_inherited: false,
                });
            }
        }
        Ok(())
    }

    pub(super) fn set(&mut self, name: &'static str, value: String, is_inherited: bool) {
        self.put(Parameter {
            name,
            written: utf8_percent_encode(&value, ESCAPED).to_string(),
            value,
            is_inherited,
        });
    }

    /// The inherited ones come last and by name, so that the same settings make the same text.
    fn put(&mut self, parameter: Parameter) {
        self.query.retain(|it| it.name != parameter.name);
        self.query.push(parameter);
        (self.query).sort_by_key(|it| it.is_inherited.then_some(it.name));
    }

    /// A setting's value, if the URL gives one.
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        let in_query = self.query.iter().map(|it| (it.name, &it.value));
        let mut all = in_query.chain(self.in_base.iter().map(|it| (it.0, &it.1)));
        all.find(|it| it.0 == name).map(|it| &**it.1)
    }

    /// A setting's value, or else its default.
    pub(super) fn effective(&self, name: &str) -> String {
        match (self.get(name).unwrap_or_default(), name) {
            ("", "port") => DEFAULT_PORT.to_string(),
            ("", "host") => self.effective("hostaddr"),
            ("", "dbname") => self.effective("user"),
            (value, _) => value.into(),
        }
    }

    /// With this file as its `sslrootcert`, if there is one.
    pub fn with_ca_file(mut self, file: Option<&Path>) -> Self {
        if let Some(file) = file {
            // With a folder in front, a file called `system` is still a file.
            let file = Path::new(".").join(file);
            self.set("sslrootcert", file.to_string_lossy().into(), false);
        }
        self
    }

    /// The names of the settings that it took from an environment.
    pub fn inherited(&self) -> Vec<String> {
        let inherited = self.query.iter().filter(|it| it.is_inherited);
        inherited.map(|it| it.name.into()).collect()
    }

    /// Puts back what [`Self::inherited`] said, which the text does not hold.
    pub fn with_inherited(mut self, names: &[String]) -> Self {
        for parameter in &mut self.query {
            parameter.is_inherited = names.iter().any(|it| it == parameter.name);
        }
        self
    }

    pub(super) fn inherited_value(&self, name: &str) -> Option<&str> {
        let mut inherited = self.query.iter().filter(|it| it.is_inherited);
        inherited.find(|it| it.name == name).map(|it| &*it.value)
    }

    pub(super) fn forget_inherited(&mut self) {
        self.query.retain(|it| !it.is_inherited);
    }

    /// The password, if the text had one.
    pub fn password(&self) -> Option<&str> {
        self.password.as_deref()
    }

    /// Who logs in.
    pub fn user(&self) -> &str {
        self.get("user").unwrap_or_default()
    }

    /// The file that `sslrootcert` named.
    pub fn ca_file(&self) -> Option<&Path> {
        let value = self.get("sslrootcert");
        (value.filter(|it| !matches!(*it, "" | "system"))).map(Path::new)
    }

    /// The first address or host that is dialled, or the folder of a Unix socket.
    pub fn host(&self) -> &str {
        self.dialled().next().unwrap_or_default()
    }

    fn dialled(&self) -> impl Iterator<Item = &str> {
        let addresses = self.get("hostaddr").filter(|it| !it.is_empty());
        let list = addresses.or(self.get("host"));
        list.unwrap_or_default().split(',')
    }

    /// The ports of all hosts, each once.
    pub fn ports(&self) -> BTreeSet<u16> {
        self.servers().iter().map(|it| it.port).collect()
    }

    /// In the URL's order.
    pub(super) fn servers(&self) -> Vec<Server> {
        let [hosts, addresses, ports] = ["host", "hostaddr", "port"].map(|it| self.effective(it));
        let (mut addresses, mut ports) = (addresses.split(','), ports.split(',').cycle());
        let server = |host: &str| Server {
            host: host.into(),
            address: addresses.next().and_then(|it| it.parse().ok()),
            port: (ports.next().and_then(|it| it.parse().ok())).unwrap_or(DEFAULT_PORT),
        };
        hosts.split(',').map(server).collect()
    }

    /// An error if it asks for a server that takes no writes.
    pub fn check_writable(&self) -> Result<(), StoreError> {
        match self.get("target_session_attrs") {
            Some("read-only" | "standby") => Err(refusal(
                "target_session_attrs",
                "it asks for a server that takes no writes; write primary, or leave it out",
            )),
            _ => Ok(()),
        }
    }

    /// The same for two URLs that lead to the same database, however they are written. Another
    /// user or `sslmode` is only another way there.
    pub fn location(&self) -> String {
        let servers = self.servers().into_iter().map(|Server { host, port, .. }| {
            match host.starts_with('/') {
                true => format!("{host}:{port}"),
                false => format!("{}:{port}", host.to_ascii_lowercase()),
            }
        });
        let (servers, database) = (Vec::from_iter(servers).join(","), self.effective("dbname"));
        let mut location = format!("{servers}/{database}");
        for name in ["hostaddr", "options"] {
            if let Some(value) = self.get(name).filter(|it| !it.is_empty()) {
                location += &format!(" {name}={value:?}");
            }
        }
        location
    }

    /// As in libpq, a Unix socket has no TLS.
    pub(super) fn ssl_mode(&self) -> SslMode {
        match self.get("sslmode") {
            _ if self.dialled().all(|it| it.starts_with('/')) => SslMode::Disable,
            Some("disable") => SslMode::Disable,
            None | Some("allow" | "prefer") => SslMode::Prefer,
            Some("require") => SslMode::Require,
            Some("verify-ca") => SslMode::VerifyCa,
            Some(_) => SslMode::VerifyFull,
        }
    }

    /// The names of the versions sort as the versions do.
    pub(super) fn allows_tls(&self, version: &str) -> bool {
        let [least, most] =
            ["min", "max"].map(|it| self.effective(&format!("ssl_{it}_protocol_version")));
        *least <= *version && (most.is_empty() || *version <= *most)
    }

    /// All that the driver honours by itself, with no server.
    pub(super) fn driver_config(&self) -> Result<Config, StoreError> {
        let default = |name| match name {
            "application_name" => Some(
                self.get("fallback_application_name")
                    .unwrap_or("rdv")
                    .into(),
            ),
            "keepalives_idle" => Some((DATABASE_SILENCE / 2).as_secs().to_string()),
            "keepalives_interval" => Some((DATABASE_SILENCE / 10).as_secs().to_string()),
            "tcp_user_timeout" => Some(DATABASE_SILENCE.as_millis().to_string()),
            _ => None,
        };
        let settings = SETTINGS.iter().filter_map(|&Setting(name, _, rule)| {
            let given = self.get(name).filter(|it| !it.is_empty());
            let value = given.map(String::from).or_else(|| default(name))?;
            let is_of_server = matches!(name, "host" | "hostaddr" | "port");
            (matches!(rule, Rule::Place | Rule::Driver) && !is_of_server)
                .then(|| for_driver(name, &value))
        });
        String::from_iter(settings).parse().map_err(|_| bad_place())
    }
}

impl fmt::Display for Server {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} port {}", self.host, self.port)
    }
}

/// The host, port, user and database that stand before the `?`.
fn settings_in(base: &str, place: &str) -> Result<Vec<(&'static str, String)>, StoreError> {
    let config: Config = base.parse().map_err(|_| bad_place())?;
    let hosts = config.get_hosts().iter().map(|host| match host {
        Host::Tcp(name) => name.clone(),
        Host::Unix(folder) => folder.to_string_lossy().into(),
    });
    // The driver gives every host a port, so only the text tells whether one was written.
    let servers = place.split('/').next().unwrap_or_default();
    let has_port = (servers.split(',')).any(|it| it.rfind(':') > it.rfind(']'));
    let ports = config.get_ports().iter().filter(|_| has_port);
    let mut settings = vec![
        ("host", Vec::from_iter(hosts).join(",")),
        ("port", Vec::from_iter(ports.map(u16::to_string)).join(",")),
        ("user", config.get_user().unwrap_or_default().into()),
        ("dbname", config.get_dbname().unwrap_or_default().into()),
    ];
    settings.retain(|it| !it.1.is_empty());
    Ok(settings)
}

fn bad_place() -> StoreError {
    StoreError::Url("its host or port cannot be read")
}

fn decoded(text: &str) -> Result<String, StoreError> {
    let text = percent_decode_str(text).decode_utf8().map(String::from);
    text.map_err(|_| StoreError::Url("a % escape in it is not UTF-8"))
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.base)?;
        let is_shown = |it: &&Parameter| it.name != "sslrootcert" || self.ca_file().is_none();
        for (index, parameter) in self.query.iter().filter(is_shown).enumerate() {
            let lead = if index == 0 { '?' } else { '&' };
            write!(formatter, "{lead}{}={}", parameter.name, parameter.written)?;
        }
        Ok(())
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_taken_out_wherever_it_stands() {
        for (text, password) in [
            ("postgres://me:s%40lt@db:6000/lab?sslmode=require", "s@lt"),
            ("postgres://me:s@l/t?@db:6000/lab?sslmode=require", "s@l/t?"),
            (
                "postgres://me@db:6000/lab?password=salt&sslmode=require&sslrootcert=ca.pem",
                "salt",
            ),
            (
                "postgres://me@db:6000/lab?pass%77ord=salt&ssl%6dode=require",
                "salt",
            ),
        ] {
            let url = DatabaseUrl::parse(text).unwrap();
            assert_eq!(url.to_string(), "postgres://me@db:6000/lab?sslmode=require");
            assert_eq!(url.password(), Some(password));
            assert_eq!((url.host(), url.ports()), ("db", [6000].into()));
        }
    }

    #[test]
    fn the_driver_is_sent_to_the_location_of_the_url() {
        let text = r"postgres://me@/lab?host=a,B&port=6000&dbname=it's%5C&user=you";
        let url = DatabaseUrl::parse(text).unwrap();
        assert_eq!(url.location(), r"a:6000,b:6000/it's\");
        let config = url.driver_config().unwrap();
        assert_eq!(
            (config.get_dbname(), config.get_user()),
            (Some(r"it's\"), Some("you"))
        );
    }

    #[test]
    fn the_keepalives_of_the_url_come_before_ours() {
        let keepalives = |query: &str| {
            let url = DatabaseUrl::parse(&format!("postgres://me@db/lab?{query}")).unwrap();
            let config = url.driver_config().unwrap();
            let silence = config.get_tcp_user_timeout().map(|it| it.as_secs());
            (
                config.get_keepalives_idle().as_secs(),
                config.get_keepalives_retries(),
                silence,
            )
        };
        assert_eq!(keepalives("keepalives_count=0"), (5, None, Some(10)));
        let all = "keepalives_idle=30&keepalives_count=4&tcp_user_timeout=0";
        assert_eq!(keepalives(all), (30, Some(4), None));
    }

    #[test]
    fn a_wrong_url_is_refused_without_being_repeated() {
        for (text, cause) in [
            ("mysql://me:salt@db/lab", "postgres://"),
            ("postgres://me:salt/lab", "port"),
            ("postgres://me:salt@/lab", "no host"),
            ("postgres://db/lab", "no user"),
            ("postgres://me@db/lab?salt=1", "option"),
            ("postgres://me@db/lab?sslmode=salt", "sslmode"),
            ("postgres://me@db/lab?sslmode=", "sslmode"),
            ("postgres://me@db/lab?sslpassword=salt", "sslpassword"),
            (
                "postgres://me@db/lab?channel_binding=salt",
                "channel_binding",
            ),
            (
                "postgres://me@db/lab?sslmode=require&options=salt?a=b",
                "%3F",
            ),
            ("postgres://me@db/lab?host=salt", "twice"),
            ("postgres://me@a,b,salt/lab?port=1,2", "one for each host"),
            (
                "postgres://me@a,salt/lab?hostaddr=::1",
                "one address for each",
            ),
        ] {
            let error = DatabaseUrl::parse(text).unwrap_err().to_string();
            assert!(error.contains(cause) && !error.contains("salt"), "{error}");
        }
    }
}
