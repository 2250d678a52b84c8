//! Fetching a backup.

use futures_util::{StreamExt, TryStreamExt};

use crate::{
    Client, Error, Failure, Items, Result,
    error::is_transient,
    retry::Kind,
    v1::{self, backup_service_client::BackupServiceClient},
};

impl Client {
    /// The bytes of a backup file, piece by piece. It needs an admin's token for all networks.
    ///
    /// A backup cannot be resumed: after an error, discard what has come and start again.
    pub async fn backup(&self) -> Result<Items<Vec<u8>>> {
        let opening = self.call(Kind::Stream, "", |attempt| async move {
            BackupServiceClient::new(attempt.channel).backup(v1::BackupRequest::default()).await
        });
        let (responses, address) = (opening.await?.into_inner(), self.address().to_owned());
        let broken_off = move |status| match is_transient(&status) {
            true => Error::Unavailable {
                failures: vec![Failure::new(&address, &status)],
                in_doubt: false,
            },
            false => Error::refused(&status),
        };
        Ok(responses.map_ok(|response| response.data).map_err(broken_off).boxed())
    }
}
