//! A relay on every connection of a cluster, which delays bytes and counts them.

use std::{
    fs,
    net::TcpListener,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    thread,
    time::Duration,
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{
        TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
    runtime,
    sync::{mpsc, oneshot},
    time::{Instant, sleep_until},
};

use crate::harness::{Cluster, Run};

/// Its relays end when it is dropped.
pub struct Proxy {
    runtime: runtime::Handle,
    delay: Duration,
    link_bytes: Arc<AtomicU64>,
    _stop: oneshot::Sender<()>,
}

impl Proxy {
    /// `delay` is added in each direction.
    pub fn new(delay: Duration) -> Self {
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        let (_stop, stopped) = oneshot::channel();
        let proxy = Self {
            runtime: runtime.handle().clone(),
            delay,
            link_bytes: Arc::default(),
            _stop,
        };
        thread::spawn(move || runtime.block_on(stopped));
        proxy
    }

    /// A cluster whose daemons reach each other, and the clock, only through this.
    pub fn cluster(&self, topology: &str) -> Cluster {
        let cluster = Cluster::up(topology);
        cluster.rdv("down").succeed();
        for entry in fs::read_dir(cluster.directory().join("nodes")).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().unwrap() == "toml" {
                let reroute = |line: &str| match line.split('"').collect::<Vec<_>>()[..] {
                    ["dial = ", target, _] => format!(
                        "dial = \"{}\"\n",
                        self.relay(target, self.link_bytes.clone())
                    ),
                    ["clock = ", target, _] => {
                        format!("clock = \"{}\"\n", self.relay(target, Arc::default()))
                    }
                    _ => format!("{line}\n"),
                };
                fs::write(
                    &path,
                    fs::read_to_string(&path)
                        .unwrap()
                        .lines()
                        .map(reroute)
                        .collect::<String>(),
                )
                .unwrap();
            }
        }
        cluster.repair();
        cluster
    }

    /// Bytes on all links so far, in both directions, with HTTP/2's frames and pings.
    pub fn link_bytes(&self) -> u64 {
        self.link_bytes.load(Ordering::Relaxed)
    }

    /// Returns an address that leads to `target`.
    pub fn relay(&self, target: &str, bytes: Arc<AtomicU64>) -> String {
        // Another loopback address, so as not to take a port that the stopped cluster needs.
        let listener = TcpListener::bind("127.0.0.2:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let (address, target, delay) = (
            listener.local_addr().unwrap(),
            target.to_owned(),
            self.delay,
        );
        self.runtime.spawn(async move {
            let listener = tokio::net::TcpListener::from_std(listener).unwrap();
            while let Ok((near, _)) = listener.accept().await {
                let Ok(far) = TcpStream::connect(&target).await else {
                    continue;
                };
                near.set_nodelay(true).and(far.set_nodelay(true)).unwrap();
                let ((from_near, to_near), (from_far, to_far)) =
                    (near.into_split(), far.into_split());
                tokio::spawn(pass_on(from_near, to_far, delay, bytes.clone()));
                tokio::spawn(pass_on(from_far, to_near, delay, bytes.clone()));
            }
        });
        address.to_string()
    }
}

async fn pass_on(
    mut from: OwnedReadHalf,
    mut to: OwnedWriteHalf,
    delay: Duration,
    bytes: Arc<AtomicU64>,
) {
    let (queue, mut queued) = mpsc::channel::<(Instant, Vec<u8>)>(1024);
    let read = async move {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = from.read(&mut buffer).await {
            bytes.fetch_add(length as u64, Ordering::Relaxed);
            let _ = queue
                .send((Instant::now() + delay, buffer[..length].to_vec()))
                .await;
        }
    };
    let write = async move {
        while let Some((due, chunk)) = queued.recv().await {
            if !delay.is_zero() {
                sleep_until(due).await;
            }
            let _ = to.write_all(&chunk).await;
        }
    };
    tokio::join!(read, write);
}
