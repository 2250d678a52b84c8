//! Streams a backup of a running server.
//!
//! It first notes where every log ends, and then copies each up to there. Logs only grow, so
//! this needs no lock and holds up no join, and it moves only as fast as its caller reads.

use std::{collections::VecDeque, sync::Arc};

use bytes::Bytes;
use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use rangecast_engine::Sequence;
use rangecast_proto::v1::{self, backup_service_server::BackupService};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;
use tonic::{Code, Request, Response, Status};

use super::file::{Encoder, Frame};
use crate::{
    error::{Error, Result, busy, status},
    service::{Scope, Service},
    session::now_us,
    store::{Entry, Store, StoreError},
};

/// The backups that may run at once. Each holds the catalogue and a page of a log.
const BACKUPS: usize = 4;

/// The most bytes in one response.
const CHUNK_BYTES: usize = 1 << 20;

/// The networks that are listed at a time.
const LISTED_NETWORKS: usize = 10_000;

pub(crate) struct Backups {
    service: Arc<Service>,
    places: Arc<Semaphore>,
}

impl Backups {
    pub(crate) fn new(service: Arc<Service>) -> Self {
        Self { service, places: Arc::new(Semaphore::new(BACKUPS)) }
    }

    /// Every network, with its last durable event.
    async fn catalogue(&self) -> Result<VecDeque<(Entry, Sequence)>> {
        let (networks, mut found, mut from) =
            (self.service.networks(), VecDeque::new(), Some(String::new()));
        while let Some(id) = from {
            let mut page = networks.context().store.list(&id, LISTED_NETWORKS + 1).await?;
            from = page
                .drain(LISTED_NETWORKS.min(page.len())..)
                .next()
                .map(|it| it.entry.id.to_string());
            for listed in page {
                let network = networks.complete(listed).await?;
                found.extend(network.map(|(entry, summary)| (entry, summary.sequence)));
            }
        }
        Ok(found)
    }
}

#[tonic::async_trait]
impl BackupService for Backups {
    type BackupStream = BoxStream<'static, Result<v1::BackupResponse, Status>>;

    async fn backup(
        &self,
        request: Request<v1::BackupRequest>,
    ) -> Result<Response<Self::BackupStream>, Status> {
        if !matches!(request.extensions().get(), Some(Scope::Everything)) {
            let message = "a backup needs a token that covers all networks";
            return Err(status(Code::PermissionDenied, "PERMISSION_DENIED", message));
        }
        let place = self.places.clone().try_acquire_owned().map_err(|_| {
            let message = format!("{BACKUPS} backups are running; try again later");
            busy("TOO_MANY_BACKUPS", message)
        })?;
        let copy = Copy {
            encoder: Some(Encoder::new(now_us())),
            store: self.service.networks().context().store.clone(),
            networks: self.catalogue().await?,
            reached: None,
            unsent: Bytes::new(),
            stopping: self.service.stopping().clone(),
            _place: place,
        };
        let responses = stream::try_unfold(copy, |mut copy| async {
            copy.next().await.map(|data| data.map(|data| (v1::BackupResponse { data }, copy)))
        });
        Ok(Response::new(responses.map_err(Status::from).boxed()))
    }
}

/// A backup under way.
struct Copy {
    store: Arc<dyn Store>,
    /// Those that are left, each with the event up to which it is copied.
    networks: VecDeque<(Entry, Sequence)>,
    /// How far the first of them has been copied, once it has been begun.
    reached: Option<Sequence>,
    /// Taken to end the file.
    encoder: Option<Encoder>,
    unsent: Bytes,
    stopping: CancellationToken,
    _place: OwnedSemaphorePermit,
}

impl Copy {
    async fn next(&mut self) -> Result<Option<Vec<u8>>> {
        while self.unsent.is_empty() {
            let Some(mut encoder) = self.encoder.take() else { return Ok(None) };
            while !self.networks.is_empty() && encoder.pending_bytes() < CHUNK_BYTES {
                self.step(&mut encoder).await?;
            }
            if self.networks.is_empty() {
                self.unsent = encoder.finish().into();
            } else {
                self.unsent = encoder.take().into();
                self.encoder = Some(encoder);
            }
        }
        Ok(Some(self.unsent.split_to(CHUNK_BYTES.min(self.unsent.len())).into()))
    }

    /// Copies an entry or a page of a log.
    async fn step(&mut self, encoder: &mut Encoder) -> Result<()> {
        if self.stopping.is_cancelled() {
            return Err(Error::ShuttingDown);
        }
        let (entry, end) = &self.networks[0];
        let reached = match self.reached {
            Some(after) => self.copy_page(encoder, entry, after, *end).await?,
            None => {
                encoder.push(&Frame::Network(Box::new(entry.clone())));
                Sequence(0)
            }
        };
        self.reached = Some(reached).filter(|reached| reached < end);
        if self.reached.is_none() {
            self.networks.pop_front();
        }
        Ok(())
    }

    /// Returns where the next page begins.
    async fn copy_page(
        &self,
        encoder: &mut Encoder,
        entry: &Entry,
        after: Sequence,
        end: Sequence,
    ) -> Result<Sequence, StoreError> {
        let page = match self.store.read(entry, after).await {
            Err(StoreError::Gone) => {
                encoder.push(&Frame::Gone);
                return Ok(end);
            }
            page => page.map_err(|error| error.in_network(&entry.id))?,
        };
        let missing = || StoreError::Damaged(format!("the events after {after} are missing"));
        let last = page.records.last().ok_or_else(|| missing().in_network(&entry.id))?.last();
        for record in page.records.into_iter().take_while(|record| record.follows() < end) {
            encoder.push(&Frame::Record(record));
        }
        Ok(last)
    }
}
