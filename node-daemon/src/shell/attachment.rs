//! The daemon's stream to the clock.

use std::sync::Arc;

use rdv_agent_runtime::host::installed;
use rdv_proto::cluster::{Hello, Report, clock_client::ClockClient, report};
use rdv_transport::{
    Identity,
    internal::{MAX_STREAM_MESSAGE_BYTES, Session, explain, keep_connecting},
};
use tracing::{info, warn};

use super::daemon::Daemon;

/// `instance` tells this process from any other with the same configuration.
pub async fn keep_attached(daemon: Arc<Daemon>, instance: u64) {
    keep_connecting(&daemon.dialer, "attach to the clock", || {
        attach(&daemon, instance)
    })
    .await;
}

/// Returns when the attachment ends, or says why it never began.
async fn attach(daemon: &Daemon, instance: u64) -> Result<(), String> {
    let config = &daemon.config;
    let channel = daemon
        .dialer
        .connect(&config.clock, &Identity::Clock)
        .await
        .map_err(|error| error.to_string())?;
    let (session, reports) = Session::open(&daemon.shutdown);
    let links = config.ports.iter().map(|port| port.link.clone()).collect();
    let dialled = std::iter::zip(&config.ports, &daemon.state().links)
        .any(|(port, link)| port.dial.is_none() && link.is_some());
    session.send(Report {
        kind: Some(report::Kind::Hello(Hello {
            id: config.id.clone(),
            links,
            instance,
            dialled,
            model: rdv_proto::MODEL,
            agents: installed().iter().map(ToString::to_string).collect(),
        })),
        ..Default::default()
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
    daemon.attached.send_replace(true);
    let cause = end
        .read(orders, |order| {
            daemon.update(|state| state.node.handle_order(order))
        })
        .await;
    daemon.update(|state| {
        state.clock = None;
        state.node.handle_clock_lost();
    });
    daemon.attached.send_replace(false);
    warn!(cause, "lost the clock");
    Ok(())
}
