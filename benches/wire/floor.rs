//! The floor: processes in a ring that only pass a 100-byte message on. Each hands its incoming
//! stream to tonic as the body of its outgoing one, so there is not even a queue between them.

use std::{
    env,
    net::TcpListener,
    os::fd::OwnedFd,
    process::{self, Command},
    time::Instant,
};

use prost::Message;
use rdv_proto::cluster::{
    DescribeRequest, Description, LinkMessage, link_message,
    node_client::NodeClient,
    node_server::{Node, NodeServer},
};
use tokio::sync::mpsc;
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tonic::{
    Request, Response, Status, Streaming,
    codegen::BoxStream,
    transport::{Server, server::TcpIncoming},
};

use crate::{
    harness::{Background, Run},
    samples::{Samples, side_by_side},
};

/// Set in a process of the ring: the next one's address, and for the first the laps to time.
pub const ROLE: &str = "RDV_FLOOR";

const HOPS: usize = 16_000;
pub const WARM_UP_LAPS: usize = 10;

/// The ratio of what `measure` gives to the hops a second of a floor of so many processes.
pub fn beside_floor(processes: usize, what: &str, measure: impl FnMut() -> f64) -> Samples {
    let floor = format!("the floor on {processes} processes, hops a second");
    side_by_side((what, measure), (&floor, || hops_a_second(ROLE, processes)))
}

/// Times a ring of processes that are started with the variable `kind`.
pub fn hops_a_second(kind: &str, processes: usize) -> f64 {
    let listeners: Vec<TcpListener> = (0..processes)
        .map(|_| TcpListener::bind("127.0.0.1:0").unwrap())
        .collect();
    let addresses: Vec<_> = listeners
        .iter()
        .map(|listener| listener.local_addr().unwrap())
        .collect();
    let laps = HOPS / processes;
    let start = |(index, listener): (usize, TcpListener)| {
        let role = format!(
            "{} {}",
            addresses[(index + 1) % processes],
            if index == 0 { laps } else { 0 }
        );
        Background::start(
            Command::new(env::current_exe().unwrap())
                .env(kind, role)
                .stdin(OwnedFd::from(listener)),
        )
    };
    let mut ring: Vec<Background> = listeners.into_iter().enumerate().map(start).collect();
    (laps * processes) as f64 / ring[0].succeed().trim().parse::<f64>().unwrap()
}

struct Accept(mpsc::Sender<Streaming<LinkMessage>>);

#[tonic::async_trait]
impl Node for Accept {
    type LinkStream = BoxStream<LinkMessage>;

    async fn link(
        &self,
        request: Request<Streaming<LinkMessage>>,
    ) -> Result<Response<Self::LinkStream>, Status> {
        self.0.send(request.into_inner()).await.unwrap();
        Ok(Response::new(Box::pin(tokio_stream::pending())))
    }

    async fn describe(&self, _: Request<DescribeRequest>) -> Result<Response<Description>, Status> {
        Err(Status::unimplemented("the floor only passes messages on"))
    }
}

#[tokio::main(flavor = "current_thread")]
pub async fn relay(role: &str) {
    let (next, laps) = role.split_once(' ').unwrap();
    let listener = rdv_deploy::internal::inherited_listener().unwrap();
    listener.set_nonblocking(true).unwrap();
    let incoming = TcpIncoming::from(tokio::net::TcpListener::from_std(listener).unwrap())
        .with_nodelay(Some(true));
    let (accept, mut accepted) = mpsc::channel(1);
    tokio::spawn(Server::builder().serve_with_incoming(NodeServer::new(Accept(accept)), incoming));
    let mut next = NodeClient::connect(format!("http://{next}")).await.unwrap();

    let laps: usize = laps.parse().unwrap();
    if laps == 0 {
        let _open = next
            .link(accepted.recv().await.unwrap().map_while(Result::ok))
            .await;
        return std::future::pending().await;
    }
    let message = LinkMessage {
        kind: Some(link_message::Kind::Open("x".repeat(98))),
    };
    assert_eq!(message.encoded_len(), 100);
    let (send, sent) = mpsc::channel(1);
    let _open = next.link(ReceiverStream::new(sent)).await.unwrap();
    let (mut back, mut started) = (accepted.recv().await.unwrap(), Instant::now());
    for lap in 0..WARM_UP_LAPS + laps {
        if lap == WARM_UP_LAPS {
            started = Instant::now();
        }
        send.send(message.clone()).await.unwrap();
        back.message().await.unwrap().unwrap();
    }
    println!("{}", started.elapsed().as_secs_f64());
    process::exit(0);
}
