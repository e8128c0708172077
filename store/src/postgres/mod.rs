//! The store in PostgreSQL, which several clocks can share.

mod advice;
mod certificate;
mod connection;
mod database;
mod environment;
mod handle;
mod lease;
mod login;
mod prune;
mod schema;
mod settings;
mod tls;
mod transfer;
mod url;
mod write;

#[cfg(test)]
pub use self::handle::write_with_a_pause;
pub use self::{
    connection::{Address, STALLED, check_schema_name},
    handle::Postgres,
    lease::Lease,
    login::Access,
    transfer::restore,
    url::DatabaseUrl,
};
