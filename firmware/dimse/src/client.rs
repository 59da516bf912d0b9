//! Requests that wait for their response, one method for each service.

use tokio::io::AsyncRead;

use crate::{Association, Command, Context, Error, Operation, Result, Status, Stream, error::Violation, uid};

/// The limit on a data set that is held in memory: a match, a response or a commitment report.
const LARGEST_DATA_SET: usize = 8 * 1024 * 1024;
const MOST_DEFERRED: usize = 4;

/// A peer's response to one request.
#[derive(Clone, Debug)]
pub struct Response {
    pub status: Status,
    pub command: Command,
    /// Empty if there was no data set.
    pub data: Vec<u8>,
}

impl<S: Stream> Association<S> {
    /// Sends a C-ECHO, to test that the peer answers.
    pub async fn echo(&mut self) -> Result<Status> {
        let context = self.context(uid::VERIFICATION)?;
        let command = Command::request(Operation::Echo, uid::VERIFICATION, "");
        Ok(self.call(&context, command, None::<&[u8]>).await?.status)
    }

    /// Sends one object by C-STORE. `data_set` is in the context's transfer syntax, with no file header.
    pub async fn store(
        &mut self,
        context: &Context,
        sop_instance: &str,
        data_set: impl AsyncRead + Unpin,
    ) -> Result<Response> {
        self.call(
            context,
            Command::request(Operation::Store, &context.sop_class, sop_instance),
            Some(data_set),
        )
        .await
    }

    /// Queries by C-FIND. Each match goes to `on_match`, which returns false to cancel the rest.
    pub async fn find(
        &mut self,
        context: &Context,
        identifier: &[u8],
        mut on_match: impl FnMut(Vec<u8>) -> bool,
    ) -> Result<Status> {
        let command = Command::request(Operation::Find, &context.sop_class, "");
        let message_id = self.send_request(context, command, Some(identifier)).await?;
        let mut wanted = true;
        loop {
            let response = self.response_to(message_id).await?;
            if !response.status.is_pending() {
                return Ok(response.status);
            }
            if wanted && !on_match(response.data) {
                wanted = false;
                self.send(
                    context,
                    &Command { message_id, ..Command::request(Operation::Cancel, "", "") },
                    None,
                )
                .await?;
            }
        }
    }

    /// Sends an N-CREATE, such as the start of a procedure step.
    pub async fn create(
        &mut self,
        context: &Context,
        sop_instance: &str,
        attributes: &[u8],
    ) -> Result<Response> {
        self.call_n_service(context, Operation::Create, sop_instance, None, attributes).await
    }

    /// Sends an N-SET, such as the end of a procedure step.
    pub async fn set(&mut self, context: &Context, sop_instance: &str, changes: &[u8]) -> Result<Response> {
        self.call_n_service(context, Operation::Set, sop_instance, None, changes).await
    }

    /// Sends an N-ACTION, such as a request for storage commitment.
    pub async fn action(
        &mut self,
        context: &Context,
        sop_instance: &str,
        action: u16,
        data: &[u8],
    ) -> Result<Response> {
        self.call_n_service(context, Operation::Action, sop_instance, Some(action), data).await
    }

    /// Sends an N-EVENT-REPORT, such as a commitment report.
    pub async fn report(
        &mut self,
        context: &Context,
        sop_instance: &str,
        event: u16,
        data: &[u8],
    ) -> Result<Response> {
        self.call_n_service(context, Operation::EventReport, sop_instance, Some(event), data).await
    }

    async fn call_n_service(
        &mut self,
        context: &Context,
        operation: Operation,
        sop_instance: &str,
        type_id: Option<u16>,
        data: &[u8],
    ) -> Result<Response> {
        let command = Command { type_id, ..Command::request(operation, &context.sop_class, sop_instance) };
        self.call(context, command, (!data.is_empty()).then_some(data)).await
    }

    /// Sends any request and returns its first response.
    pub async fn call(
        &mut self,
        context: &Context,
        command: Command,
        data: Option<impl AsyncRead + Unpin>,
    ) -> Result<Response> {
        let message_id = self.send_request(context, command, data).await?;
        self.response_to(message_id).await
    }

    /// The next response to a request. A request of the peer's own that comes first, such as an early
    /// commitment report, is kept for [`Self::receive`].
    pub async fn response_to(&mut self, message_id: u16) -> Result<Response> {
        loop {
            let message = self.receive_from_wire().await?.ok_or(Error::Released)?;
            let data = match self.read_data(LARGEST_DATA_SET).await {
                Ok(data) => data,
                Err(Error::TooLarge(limit)) => {
                    let what = format!("a data set over the limit of {limit} bytes in place of a response");
                    return self.fail(Violation::InvalidParameter.because(what)).await;
                }
                Err(error) => return Err(error),
            };
            match message.command.status {
                Some(status) if message.command.message_id == message_id => {
                    return Ok(Response { status, command: message.command, data });
                }
                // Taking a late answer for this one's could count an undelivered image as delivered.
                Some(_) => {
                    return self
                        .fail(Violation::InvalidParameter.because("a response to another request"))
                        .await;
                }
                None if message.command.operation == Operation::Cancel => {
                    self.cancelled_id = Some(message.command.message_id);
                }
                None if self.deferred.len() < MOST_DEFERRED => {
                    self.deferred.push_back((message, data.into()))
                }
                None => {
                    return self
                        .fail(Violation::UnexpectedParameter.because("requests in place of a response"))
                        .await;
                }
            }
        }
    }
}
