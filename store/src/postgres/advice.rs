//! The driver's errors in words, with the remedy where we know one.

/// Words of an error, and what to do about it.
const REMEDIES: [(&str, &str); 3] = [
    (
        "client certificate",
        "rdv sends none, not even ~/.postgresql/postgresql.crt, so let its user in with a password",
    ),
    (
        "UnknownIssuer",
        "name the server's authority with sslrootcert=FILE, or sslrootcert=system",
    ),
    (
        "CaUsedAsEndEntity",
        "the server presents an authority's own certificate, as a self-signed one often is, so name that one with sslrootcert=FILE",
    ),
];

pub fn explain(error: &tokio_postgres::Error) -> String {
    let cause = match (error.as_db_error(), std::error::Error::source(error)) {
        (Some(refusal), _) => refusal.message().to_owned(),
        (None, Some(source)) => format!("{error}: {source}"),
        (None, None) => error.to_string(),
    };
    if cause.contains("password missing") {
        return "it asks for a password; set PGPASSWORD for `rdv up` or `rdv deploy`, since rdv reads neither PGPASSFILE nor ~/.pgpass".into();
    }
    // That is how rustls shows an error of ours.
    let cause = cause.replace("unexpected error: ", "");
    match REMEDIES.iter().find(|it| cause.contains(it.0)) {
        Some((_, remedy)) => format!("{cause}; {remedy}"),
        None => cause,
    }
}
