//! Every connection setting of libpq, up to PostgreSQL 18, and what rdv does with it.

use tokio_postgres::Config;

use crate::StoreError;

/// Its name in a URL, its environment variable, and its rule.
///
/// A variable is left out if the URL always overrides it, or if ignoring it can weaken nothing.
pub struct Setting(pub &'static str, pub Option<&'static str>, pub Rule);

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    /// It says which database is meant, so only the URL may give it.
    Place,
    /// The driver honours it.
    Driver,
    /// Any text will do.
    Text,
    /// It cannot matter to a connection of rdv.
    Idle,
    /// These values are honoured, and any other is refused with this reason.
    Only(&'static [&'static str], &'static str),
}

use Rule::{Driver, Idle, Only, Place, Text};

const fn refused(reason: &'static str) -> Rule {
    Only(&[""], reason)
}

const NO_CLIENT_CERTIFICATE: &str = "rdv cannot log in with a client certificate; use a password";
const NO_GSS: &str = "rdv does not speak GSSAPI; use a password, and sslmode=verify-full";
const NO_OTHER_LOGIN: Rule = refused("rdv logs in only with a password");
const NO_SERVICE: Rule = refused("rdv reads no service file; write its settings into the URL");
const PROTOCOL: &str = "rdv speaks version 3.0 of the protocol";
pub const NO_REVOCATION: &str =
    "rdv cannot check a revocation list, so it would accept a revoked certificate";

/// `sslmode` comes first, since it decides whether the other settings of TLS matter.
#[rustfmt::skip]
pub const SETTINGS: &[Setting] = &[
    Setting("sslmode", Some("PGSSLMODE"), Only(
        &["disable", "allow", "prefer", "require", "verify-ca", "verify-full"],
        "it is not disable, prefer, require, verify-ca or verify-full",
    )),
    Setting("sslrootcert", Some("PGSSLROOTCERT"), Text),
    Setting("sslsni", Some("PGSSLSNI"), Only(&["0", "1"], "it is not 0 or 1")),
    Setting("sslnegotiation", Some("PGSSLNEGOTIATION"), Driver),
    Setting("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION"), Only(
        &["", "TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"],
        "it is not TLSv1, TLSv1.1, TLSv1.2 or TLSv1.3",
    )),
    Setting("ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION"), Only(
        &["", "TLSv1.2", "TLSv1.3"],
        "rdv speaks only TLSv1.2 and TLSv1.3",
    )),
    Setting("sslcertmode", Some("PGSSLCERTMODE"), Only(&["disable", "allow"], NO_CLIENT_CERTIFICATE)),
    Setting("sslcert", Some("PGSSLCERT"), refused(NO_CLIENT_CERTIFICATE)),
    Setting("sslkey", Some("PGSSLKEY"), refused(NO_CLIENT_CERTIFICATE)),
    Setting("sslpassword", None, refused(NO_CLIENT_CERTIFICATE)),
    Setting("sslcrl", Some("PGSSLCRL"), refused(NO_REVOCATION)),
    Setting("sslcrldir", Some("PGSSLCRLDIR"), refused(NO_REVOCATION)),
    Setting("sslcompression", None, Idle),
    Setting("sslkeylogfile", None, refused("rdv never writes the keys of TLS to a file")),

    Setting("channel_binding", Some("PGCHANNELBINDING"), Driver),
    Setting("require_auth", Some("PGREQUIREAUTH"), refused(
        "rdv cannot hold the server to a list of methods; channel_binding=require allows only SCRAM over TLS",
    )),
    Setting("requirepeer", Some("PGREQUIREPEER"), refused(
        "rdv cannot check which user is behind a socket; keep the socket in a folder that only the server can write",
    )),
    Setting("gssencmode", Some("PGGSSENCMODE"), Only(&["disable", "prefer"], NO_GSS)),
    Setting("gssdelegation", None, Idle),
    Setting("gsslib", None, Idle),
    Setting("krbsrvname", None, Idle),
    Setting("passfile", None, refused("rdv reads no password file of libpq; set PGPASSWORD")),
    Setting("scram_client_key", None, NO_OTHER_LOGIN),
    Setting("scram_server_key", None, NO_OTHER_LOGIN),
    Setting("oauth_issuer", None, NO_OTHER_LOGIN),
    Setting("oauth_client_id", None, NO_OTHER_LOGIN),
    Setting("oauth_client_secret", None, NO_OTHER_LOGIN),
    Setting("oauth_scope", None, NO_OTHER_LOGIN),
    Setting("service", Some("PGSERVICE"), NO_SERVICE),
    Setting("servicefile", None, NO_SERVICE),
    Setting("min_protocol_version", Some("PGMINPROTOCOLVERSION"), Only(&["3.0"], PROTOCOL)),
    Setting("max_protocol_version", None, Only(&["3.0", "3.2", "latest"], PROTOCOL)),

    Setting("host", None, Place),
    Setting("hostaddr", Some("PGHOSTADDR"), Place),
    Setting("port", Some("PGPORT"), Place),
    Setting("dbname", Some("PGDATABASE"), Place),
    Setting("user", None, Place),
    // Some proxies choose the database by it.
    Setting("options", Some("PGOPTIONS"), Place),

    Setting("application_name", None, Driver),
    Setting("connect_timeout", None, Driver),
    Setting("tcp_user_timeout", None, Driver),
    Setting("keepalives", None, Driver),
    Setting("keepalives_idle", None, Driver),
    Setting("keepalives_interval", None, Driver),
    Setting("keepalives_retries", None, Driver),
    Setting("keepalives_count", None, Driver),
    Setting("target_session_attrs", None, Only(
        &["any", "read-write", "primary", "prefer-standby", "read-only", "standby"],
        "it is not any, read-write, primary, prefer-standby, read-only or standby",
    )),
    Setting("load_balance_hosts", None, Only(&["disable", "random"], "it is not disable or random")),
    Setting("fallback_application_name", None, Text),
    Setting("client_encoding", None, Idle),
    Setting("replication", None, Only(&["", "0", "false", "off", "no"], "rdv needs an ordinary connection")),
];

impl Setting {
    pub fn named(name: &str) -> Option<&'static Self> {
        SETTINGS.iter().find(|it| it.0 == name)
    }

    /// Returns the value in its usual spelling. The error names `source`, and never the value.
    pub fn check(&self, value: &str, source: &str) -> Result<String, StoreError> {
        let checked = match self.2 {
            Only(values, reason) => {
                let mut values = values.iter().copied();
                (values.find(|it| it.eq_ignore_ascii_case(value))).ok_or(reason)
            }
            Text | Idle => Ok(value),
            Place if value.is_empty() => Ok(value),
            Place | Driver => match for_driver(self.0, value).parse::<Config>() {
                Ok(_) => Ok(value),
                Err(_) => Err("rdv does not know that value"),
            },
        };
        checked.map(Into::into).map_err(|it| refusal(source, it))
    }
}

/// A setting as the driver reads it.
pub fn for_driver(name: &str, value: &str) -> String {
    let name = match name {
        "keepalives_count" => "keepalives_retries",
        name => name,
    };
    // libpq's manual makes 0 the system's default. The driver would hand it to the kernel, in vain.
    if name == "keepalives_retries" && value.parse::<i32>().is_ok_and(|it| it <= 0) {
        return String::new();
    }
    let value = value.replace('\\', "\\\\").replace('\'', "\\'");
    format!("{name}='{value}' ")
}

pub fn refusal(name: &str, reason: &'static str) -> StoreError {
    let name = name.into();
    StoreError::Setting { name, reason }
}
