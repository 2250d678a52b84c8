//! The calls that change something.

use rangecast_engine::{Link, Newcomer, Position, Refusal, Sequence, Spec, check_device_id};
use rangecast_proto::v1::{self, join_result::Outcome};

use super::{Scope, Service, network_message};
use crate::{
    error::{Error, Result},
    limits,
    session::{Draft, Effort},
};

/// So many links take the memory of one join.
const LINKS_PER_JOIN: usize = 2;

/// The ids of a batch are looked up so many at a time, which hides the wait for memory.
const EXPECTED_JOINS: usize = 64;

/// An arrival as it waits for its session. Even a malformed one waits, since an unknown network
/// is the first thing to be told.
struct Arrival(Result<Newcomer, Refusal>);

impl Arrival {
    fn new(arrival: v1::Arrival) -> Self {
        Self(arrival.try_into())
    }

    fn id(&self) -> Option<&str> {
        self.0.as_ref().ok().map(|it| &it.id[..])
    }

    fn joins(&self) -> usize {
        self.0.as_ref().map_or(1, |it| {
            let parent_id = it.parent_id.as_deref().unwrap_or_default();
            weight(it.id.len() + parent_id.len(), it.position.links())
        })
    }

    fn join(&self, draft: &mut Draft<'_>, preview: bool) -> Result<v1::JoinDeviceResponse> {
        draft.join(self.0.as_ref().map_err(Refusal::clone)?, preview)
    }
}

/// A device's weight in a queue, in joins. Ids are counted too, since they have not been checked.
fn weight(id_bytes: usize, links: &[Link]) -> usize {
    let text = id_bytes + links.iter().map(|link| link.device_id.len()).sum::<usize>();
    1 + links.len() / LINKS_PER_JOIN + text / (2 * rangecast_engine::limits::DEVICE_ID_BYTES)
}

impl Service {
    pub(super) async fn create(
        &self,
        scope: Scope,
        request: v1::CreateNetworkRequest,
    ) -> Result<v1::CreateNetworkResponse> {
        let target = scope.target(&request.network_id, "")?;
        let spec = Spec::try_from(request.spec.unwrap_or_default())?;
        let network = self.networks.create(target.id, spec).await?;
        Ok(v1::CreateNetworkResponse { network: Some(network_message(network)) })
    }

    pub(super) async fn delete(
        &self,
        scope: Scope,
        request: v1::DeleteNetworkRequest,
    ) -> Result<v1::DeleteNetworkResponse> {
        let target = scope.target(&request.network_id, &request.network_uid)?;
        self.networks.delete(&target, request.force).await?;
        tracing::info!(network = %target.id, "deleted a network");
        Ok(v1::DeleteNetworkResponse {})
    }

    pub(super) async fn join(
        &self,
        scope: Scope,
        request: v1::JoinDeviceRequest,
    ) -> Result<v1::JoinDeviceResponse> {
        let target = scope.target(&request.network_id, "")?;
        let v1::JoinDeviceRequest { device_id, position, limits, parent_id, .. } = request;
        let arrival = Arrival::new(v1::Arrival { device_id, position, limits, parent_id });
        let effort = Effort::Joins(arrival.joins());
        self.networks
            .write(&target, effort, move |draft| arrival.join(draft, request.validate_only))
            .await
    }

    pub(super) async fn join_batch(
        &self,
        scope: Scope,
        request: v1::JoinDevicesRequest,
    ) -> Result<v1::JoinDevicesResponse> {
        let target = scope.target(&request.network_id, "")?;
        if request.arrivals.len() > limits::BATCH_ITEMS {
            return Err(Error::BatchTooLarge("arrivals", request.arrivals.len()));
        }
        let arrivals: Vec<Arrival> = request.arrivals.into_iter().map(Arrival::new).collect();
        let effort = Effort::Joins(arrivals.iter().map(Arrival::joins).sum());
        let decide = move |draft: &mut Draft<'_>| {
            let mut results = Vec::with_capacity(arrivals.len());
            for next in arrivals.chunks(EXPECTED_JOINS) {
                draft.expect(next.iter().filter_map(Arrival::id));
                for arrival in next {
                    results.push(match arrival.join(draft, false) {
                        // A full store stops the first arrival that would change anything.
                        Err(error @ Error::Store(_)) => return Err(error),
                        result => result,
                    });
                }
            }
            Ok(results)
        };
        let results = self.networks.write(&target, effort, decide).await?;
        let result = |result: Result<_>| {
            let refused = |error| Outcome::Refused(self.refusal(&error));
            v1::JoinResult { outcome: Some(result.map_or_else(refused, Outcome::Joined)) }
        };
        Ok(v1::JoinDevicesResponse { results: results.into_iter().map(result).collect() })
    }

    fn refusal(&self, error: &Error) -> v1::Refusal {
        let ((_, reason), mut message) = (error.class(), error.to_string());
        self.networks.context().metrics.refusals.get_or_create(&[("reason", reason)]).inc();
        message.truncate(message.floor_char_boundary(limits::BATCH_MESSAGE_BYTES));
        v1::Refusal { reason: reason.into(), message }
    }

    pub(super) async fn relocate(
        &self,
        scope: Scope,
        request: v1::MoveDeviceRequest,
    ) -> Result<v1::MoveDeviceResponse> {
        let target = scope.target(&request.network_id, "")?;
        let position = Position::try_from(request.position.unwrap_or_default());
        let links = position.as_ref().map_or(&[][..], Position::links);
        let effort = Effort::Unbounded(weight(request.device_id.len(), links));
        let decide = move |draft: &mut Draft<'_>| {
            draft.repair(request.validate_only, |network| {
                let device =
                    network.find(&request.device_id, request.join_sequence.map(Sequence))?;
                network.decide_move(
                    device,
                    position.as_ref().map_err(Refusal::clone)?,
                    request.evict,
                )
            })
        };
        let repair = self.networks.write(&target, effort, decide).await?;
        Ok(v1::MoveDeviceResponse { repair: Some(repair) })
    }

    pub(super) async fn remove(
        &self,
        scope: Scope,
        request: v1::RemoveDeviceRequest,
    ) -> Result<v1::RemoveDeviceResponse> {
        let target = scope.target(&request.network_id, "")?;
        if check_device_id(&request.device_id).is_err() {
            self.networks.fresh(&target).await?;
            return Err(Refusal::DeviceNotFound(request.device_id).into());
        }
        let decide = move |draft: &mut Draft<'_>| {
            draft.repair(request.validate_only, |network| {
                let device =
                    network.find(&request.device_id, request.join_sequence.map(Sequence))?;
                network.decide_removal(device, request.evict)
            })
        };
        let repair = self.networks.write(&target, Effort::Unbounded(1), decide).await?;
        Ok(v1::RemoveDeviceResponse { repair: Some(repair) })
    }
}
