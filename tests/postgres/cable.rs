//! A way to the database that a test can make silent.

use std::{net::SocketAddr, thread};

use tokio::{
    io::{self, AsyncReadExt, AsyncWriteExt},
    net::{
        TcpListener, TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
    sync::watch,
};

/// While it is cut nothing is refused and nothing passes. What was sent meanwhile arrives late.
pub struct Cable {
    pub address: SocketAddr,
    is_cut: watch::Sender<bool>,
}

impl Cable {
    pub fn to(target: String) -> Self {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let address = listener.local_addr().unwrap();
        let (is_cut, watched) = watch::channel(false);
        thread::spawn(move || serve(listener, target, watched));
        Self { address, is_cut }
    }

    pub fn set_cut(&self, is_cut: bool) {
        self.is_cut.send_replace(is_cut);
    }
}

#[tokio::main(flavor = "current_thread")]
async fn serve(listener: std::net::TcpListener, target: String, is_cut: watch::Receiver<bool>) {
    let (listener, mut owner) = (TcpListener::from_std(listener).unwrap(), is_cut.clone());
    loop {
        let near = tokio::select! {
            accepted = listener.accept() => accepted.unwrap().0,
            _dropped = owner.wait_for(|_| false) => return,
        };
        if let Ok(far) = TcpStream::connect(&target).await {
            near.set_nodelay(true).and(far.set_nodelay(true)).unwrap();
            let ((from_near, to_near), (from_far, to_far)) = (near.into_split(), far.into_split());
            tokio::spawn(pass_on(from_near, to_far, is_cut.clone()));
            tokio::spawn(pass_on(from_far, to_near, is_cut.clone()));
        }
    }
}

async fn pass_on(
    mut from: OwnedReadHalf,
    mut to: OwnedWriteHalf,
    mut is_cut: watch::Receiver<bool>,
) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    loop {
        let length = from.read(&mut buffer).await.unwrap_or(0);
        if is_cut.wait_for(|it| !it).await.is_err() || length == 0 {
            return Ok(());
        }
        to.write_all(&buffer[..length]).await?;
    }
}
