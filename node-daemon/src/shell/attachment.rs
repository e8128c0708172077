//! The daemon's stream to the clock.

use std::sync::Arc;

use rdv_proto::cluster::{Hello, Report, clock_client::ClockClient, report};
use rdv_transport::{
    Identity,
    internal::{MAX_STREAM_MESSAGE_BYTES, Session, explain, keep_connecting},
};
use tracing::{info, warn};

use super::daemon::Daemon;

pub async fn keep_attached(daemon: Arc<Daemon>) {
    keep_connecting(&daemon.dialer, "attach to the clock", || attach(&daemon)).await;
}

/// Returns when the attachment ends, or says why it never began.
async fn attach(daemon: &Daemon) -> Result<(), String> {
    let config = &daemon.config;
    let channel = daemon
        .dialer
        .connect(&config.clock, &Identity::Clock)
        .await
        .map_err(|error| error.to_string())?;
    let (session, reports) = Session::open(&daemon.shutdown);
    let links = config.ports.iter().map(|port| port.link.clone()).collect();
    session.send(Report {
        kind: Some(report::Kind::Hello(Hello {
            id: config.id.clone(),
            links,
        })),
    });
    let mut client = ClockClient::new(channel).max_decoding_message_size(MAX_STREAM_MESSAGE_BYTES);
    let orders = client
        .attach(reports)
        .await
        .map_err(|status| explain(&status))?
        .into_inner();
    info!("attached to the clock");

    let end = session.end();
    daemon.update(|state| state.clock = Some(session));
    let cause = end
        .read(orders, |order| {
            daemon.update(|state| state.node.handle_order(order))
        })
        .await;
    daemon.update(|state| {
        state.clock = None;
        state.node.handle_clock_lost();
    });
    warn!(cause, "lost the clock");
    Ok(())
}
