//! The calls that look after a running clock's store.

use std::io;

use rdv_proto::operator::{
    BackupRequest, PruneRequest, PruneResponse, upkeep_client::UpkeepClient,
};

use crate::{Client, connection::Retry, error::Result};

impl Client {
    /// Deletes runs that have ended.
    pub async fn prune(&mut self, request: PruneRequest) -> Result<PruneResponse> {
        let pruned = self.call_on_channel(Retry::Never, async |channel| {
            UpkeepClient::new(channel).prune(request).await
        });
        Ok(pruned.await?.into_inner())
    }

    /// Hands a copy of the store to `write`, piece by piece. The inner error is that of `write`.
    pub async fn back_up(
        &mut self,
        mut write: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> Result<io::Result<()>> {
        // A second stream would be a copy of another moment, and could not continue the first.
        let copied = self.call_on_channel(Retry::Never, async |channel| {
            let mut clock = UpkeepClient::new(channel);
            let mut chunks = clock.backup(BackupRequest {}).await?.into_inner();
            while let Some(chunk) = chunks.message().await? {
                if let Err(error) = write(&chunk.data) {
                    return Ok(Err(error));
                }
            }
            Ok(Ok(()))
        });
        copied.await
    }
}
