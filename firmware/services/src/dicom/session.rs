//! One accepted association: each request goes to its service.

use dicom_object::InMemDicomObject;
use fundusgate_dimse::{Error, Message, Operation, Status};
use fundusgate_imaging::{HeaderError, dataset};
use fundusgate_runtime::disk;
use tokio::time::{Instant, timeout};
use tracing::{debug, warn};

use super::access::{Caller, Service};
use super::{Association, Server, commitment, mpps, query, receive, retrieve, worklist};
use crate::slots::Slot;

/// For every data set but a stored object's. It holds some 10,000 references to instances.
const LARGEST_REQUEST: usize = 1 << 20;

/// One caller's association, and all that its requests are served with.
pub struct Session {
    pub server: Server,
    pub association: Association,
    pub caller: Caller,
    /// Its place among `limits.associations`.
    pub slot: Slot,
    /// The commitment reports that it is waiting for.
    pub reports: commitment::Owed,
}

/// Why a request was not carried out. The texts go to the log and the peer, so they name no patient.
#[derive(Debug)]
pub enum ServiceError {
    /// With the status to answer, and the cause.
    Refused(Status, String),
    /// The request's data set could not be parsed.
    Unreadable(String),
    /// It is over one of the box's limits.
    TooLarge(String),
    /// The fault is the box's own.
    Fault(String),
    /// The association is over.
    Link(Error),
}

/// What serving a request comes to.
pub type Served<T = ()> = Result<T, ServiceError>;

impl ServiceError {
    /// A refusal with this status.
    pub fn refused(status: Status, cause: impl Into<String>) -> Self {
        Self::Refused(status, cause.into())
    }

    /// The two families of DIMSE services have different codes for the same things.
    fn status(self, operation: Operation) -> Result<(Status, String), Error> {
        use Operation::{Find, Get, Move, Store};
        Ok(match (self, operation) {
            (Self::Link(error), _) => return Err(error),
            (Self::Refused(status, cause), _) => (status, cause),
            (Self::Unreadable(cause), Store | Find | Get | Move) => (Status::CANNOT_UNDERSTAND, cause),
            (Self::TooLarge(cause) | Self::Fault(cause), Store | Find) => (Status::OUT_OF_RESOURCES, cause),
            (Self::TooLarge(cause) | Self::Fault(cause), Get | Move) => (Status::CANNOT_COUNT_MATCHES, cause),
            (Self::TooLarge(cause), _) => (Status::RESOURCE_LIMITATION, cause),
            (Self::Unreadable(cause) | Self::Fault(cause), _) => (Status::PROCESSING_FAILURE, cause),
        })
    }
}

impl From<Error> for ServiceError {
    fn from(error: Error) -> Self {
        match error {
            Error::TooLarge(_) => Self::TooLarge(error.to_string()),
            _ => Self::Link(error),
        }
    }
}

impl From<fundusgate_store::Error> for ServiceError {
    fn from(error: fundusgate_store::Error) -> Self {
        Self::Fault(error.to_string())
    }
}

impl From<HeaderError> for ServiceError {
    fn from(error: HeaderError) -> Self {
        Self::Unreadable(error.to_string())
    }
}

impl Session {
    /// For an association that has just been accepted.
    pub fn new(server: Server, association: Association, caller: Caller, slot: Slot) -> Self {
        Self { server, association, caller, slot, reports: commitment::Owed::default() }
    }

    /// Serves requests until the association ends, is evicted or the box stops.
    pub async fn run(mut self) {
        let (slot, shutdown) = (self.slot.clone(), self.server.shutdown.clone());
        let cause = tokio::select! {
            served = self.serve() => served.err().map(|error| error.to_string()),
            () = slot.evicted() => Some("it was idle while all of limits.associations were in use".into()),
            () = shutdown.cancelled() => Some("the box is stopping".into()),
        };
        if let Some(cause) = cause {
            warn!("the association with {} ended early: {cause}", self.caller);
            self.association.abort().await;
        }
    }

    async fn serve(&mut self) -> Result<(), Error> {
        while let Some(message) = self.next_message().await? {
            let operation = message.command.operation;
            if message.command.status.is_some() {
                commitment::note_response(self, &message.command).await;
                continue;
            }
            // Its request has been answered in full already.
            if operation == Operation::Cancel {
                continue;
            }
            if let Err(failure) = self.dispatch(&message).await {
                let (status, cause) = failure.status(operation)?;
                warn!("refused {} from {} with {status}: {cause}", operation.name(), self.caller);
                super::audit::refusal(self, operation).await;
                self.association.skip_data().await?;
                self.association
                    .send(&message.context, &message.command.refusal(status, &cause), None)
                    .await?;
            }
            // Echoes alone do not earn a place that a camera is waiting for.
            if operation != Operation::Echo {
                self.slot.idle_from_now();
            }
        }
        Ok(())
    }

    /// Sends any commitment reports that are owed while the peer has nothing to say.
    async fn next_message(&mut self) -> Result<Option<Message>, Error> {
        let (quiet_since, silence) = (Instant::now(), self.server.runtime.config.limits.silence);
        while !self.reports.is_empty() && timeout(commitment::LULL, self.association.wait()).await.is_err() {
            if quiet_since.elapsed() >= silence {
                return Err(Error::Silent(silence));
            }
            commitment::report_here(self).await?;
        }
        self.association.receive().await
    }

    async fn dispatch(&mut self, request: &Message) -> Served {
        let class = &request.context.sop_class;
        let may_send = self.caller.may_send;
        match (request.command.operation, Service::of(class)) {
            (Operation::Echo, _) => {
                debug!("C-ECHO from {}", self.caller);
                self.association.skip_data().await?;
                self.answer(request, Status::SUCCESS).await
            }
            _ if request.command.sop_class != *class => Err(ServiceError::refused(
                Status::CLASS_NOT_SUPPORTED,
                "the SOP class is not that of its presentation context",
            )),
            (Operation::Store, Some(Service::Storage)) => receive::store(self, request).await,
            (Operation::Find, Some(Service::Worklist)) => worklist::find(self, request).await,
            (Operation::Find, Some(Service::Find)) => query::find(self, request).await,
            (Operation::Move, Some(Service::Move)) => retrieve::move_to_peer(self, request).await,
            (Operation::Get, Some(Service::Get)) => retrieve::get(self, request).await,
            (Operation::Create | Operation::Set, Some(Service::Steps)) => mpps::record(self, request).await,
            (Operation::Action, Some(Service::Commitment)) if may_send => {
                commitment::request(self, request).await
            }
            (Operation::EventReport, Some(Service::Commitment)) if self.caller.is_archive => {
                commitment::take_archives_report(self, request).await
            }
            (Operation::Action | Operation::EventReport, Some(Service::Commitment)) => {
                Err(ServiceError::refused(
                    Status::NOT_AUTHORISED,
                    "requests are for peers, and reports for destinations",
                ))
            }
            _ => Err(ServiceError::refused(
                Status::UNRECOGNISED_OPERATION,
                "the SOP class has no such operation here",
            )),
        }
    }

    /// The request's data set as it came. From here on the peer is waiting for us.
    pub async fn read_bytes(&mut self) -> Served<Vec<u8>> {
        let bytes = self.association.read_data(LARGEST_REQUEST).await?;
        self.slot.busy();
        Ok(bytes)
    }

    /// Parses a request's data set, within the box's limits.
    pub fn parse(&self, request: &Message, bytes: &[u8]) -> Served<InMemDicomObject> {
        Ok(dataset::read(
            bytes,
            &request.context.transfer_syntax,
            &self.server.runtime.config.limits.imaging(),
        )?)
    }

    /// Reads and parses a request's data set, which it must have.
    pub async fn read_data_set(&mut self, request: &Message) -> Served<InMemDicomObject> {
        if !request.has_data {
            return Err(ServiceError::Unreadable("the request has no data set".into()));
        }
        let bytes = self.read_bytes().await?;
        self.parse(request, &bytes)
    }

    /// For a request that will be kept. It may no more eat into the disk's reserve than an image may.
    pub async fn make_room(&self) -> Served {
        let reserve = self.server.runtime.config.limits.disk_reserve;
        let has_room = self.server.runtime.store.run(move |store| disk::make_room(store, reserve, 0)).await?;
        has_room.then_some(()).ok_or_else(|| ServiceError::TooLarge(disk::FULL.into()))
    }

    /// Responds to a request with a status and no data set.
    pub async fn answer(&mut self, request: &Message, status: Status) -> Served {
        Ok(self.association.send(&request.context, &request.command.response(status), None).await?)
    }

    /// Sends C-FIND matches. False if the peer cancelled, which this has then confirmed.
    pub async fn send_matches(
        &mut self,
        request: &Message,
        status: Status,
        matches: Vec<Vec<u8>>,
    ) -> Served<bool> {
        let pending = request.command.response(status);
        let mut matches = matches.into_iter();
        while !self.association.is_cancelled(&request.command).await? {
            let Some(found) = matches.next() else { return Ok(true) };
            self.association.send(&request.context, &pending, Some(&found)).await?;
        }
        self.answer(request, Status::CANCELLED).await?;
        Ok(false)
    }
}
