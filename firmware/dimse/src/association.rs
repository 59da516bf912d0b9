//! Messages on an open association.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use tokio::io::{AsyncRead, AsyncReadExt};

use crate::{
    Command, Context, Error, Operation, Result, Stream,
    error::Violation,
    uid,
    wire::{PDV_HEADER, RELEASE_RP, RELEASE_RQ, Received, Wire, put_fragment, short_pdu},
};

const LARGEST_COMMAND: usize = 64 * 1024;
/// How much of a data set is read from its source and written to the peer at a time.
const SEND_BLOCK: usize = 256 * 1024;

/// A command that has arrived. Its data set, if it has one, is read from the association next.
#[derive(Clone, Debug)]
pub struct Message {
    pub context: Context,
    pub command: Command,
    pub has_data: bool,
}

/// Why a peer refused a presentation context (PS3.8 table 9-18).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContextRefusal {
    /// It knows the class, but will not take it from this caller or at this time.
    ByUser,
    NoReason,
    /// It does not support the SOP class.
    SopClass,
    /// It supports none of the transfer syntaxes proposed.
    TransferSyntax,
}

enum Event {
    Message(Box<Message>),
    ReleaseRequest,
    ReleaseReply,
}

/// An open association. A failure that leaves the two sides out of step aborts it, and every later call
/// then fails with [`Error::Ended`]. Dropping it just closes the connection.
pub struct Association<S> {
    wire: Wire<S>,
    contexts: Vec<Context>,
    pub(crate) refusals: Vec<(String, ContextRefusal)>,
    fragment_size: usize,
    ended: bool,
    /// A message is partly sent. It stays so if the future sending it is dropped.
    sending: bool,
    last_message_id: u16,
    partial_command: Vec<u8>,
    /// The context of the data set that is still arriving.
    data_context: Option<u8>,
    /// Seen by `wait`, and not yet handed out.
    waiting: Option<Result<Event>>,
    /// Requests that came while we awaited a response, with their data sets.
    pub(crate) deferred: VecDeque<(Message, Bytes)>,
    deferred_data: Option<Bytes>,
    pub(crate) cancelled_id: Option<u16>,
}

impl<S: Stream> Association<S> {
    pub(crate) fn new(wire: Wire<S>, contexts: Vec<Context>, peer_max_pdu: usize) -> Self {
        Self {
            wire,
            contexts,
            refusals: Vec::new(),
            // Even, because some peers refuse a fragment of odd length.
            fragment_size: (peer_max_pdu.saturating_sub(PDV_HEADER) & !1).max(2),
            ended: false,
            sending: false,
            last_message_id: 0,
            partial_command: Vec::new(),
            data_context: None,
            waiting: None,
            deferred: VecDeque::new(),
            deferred_data: None,
            cancelled_id: None,
        }
    }

    /// The accepted presentation contexts.
    pub fn contexts(&self) -> &[Context] {
        &self.contexts
    }

    /// The SOP class of each context that we proposed and the peer refused, with its reason.
    pub fn refusals(&self) -> &[(String, ContextRefusal)] {
        &self.refusals
    }

    /// Changes how long the peer may be silent, and returns the limit that was in force.
    pub fn set_silence(&mut self, silence: Duration) -> Duration {
        std::mem::replace(&mut self.wire.silence, silence)
    }

    /// The first accepted context for a SOP class.
    pub fn context(&self, sop_class: &str) -> Result<Context> {
        let found = self.contexts.iter().find(|context| context.sop_class == sop_class);
        found.cloned().ok_or_else(|| Error::NoContext(sop_class.into()))
    }

    /// Whether a message can still be sent.
    pub fn is_open(&self) -> bool {
        !self.ended && !self.sending
    }

    /// Returns once [`Self::receive`] has something to say. It skips what is unread of the current
    /// data set. Unlike the other methods, it is safe to cancel.
    pub async fn wait(&mut self) {
        if self.deferred.is_empty() {
            self.wait_for_wire().await;
        }
    }

    async fn wait_for_wire(&mut self) {
        if self.waiting.is_none() && !self.ended {
            self.waiting = Some(self.read_event().await);
        }
    }

    /// The next message, or `None` once the peer has released the association. Whatever is unread of the
    /// last message's data set is skipped.
    pub async fn receive(&mut self) -> Result<Option<Message>> {
        if let Some((message, data)) = self.deferred.pop_front() {
            self.deferred_data = Some(data);
            return Ok(Some(message));
        }
        self.receive_from_wire().await
    }

    pub(crate) async fn receive_from_wire(&mut self) -> Result<Option<Message>> {
        match self.next_event().await? {
            Event::Message(message) => Ok(Some(*message)),
            Event::ReleaseRequest => {
                self.ended = true;
                self.wire.close_with(&short_pdu(RELEASE_RP, [0; 3])).await;
                Ok(None)
            }
            Event::ReleaseReply => {
                self.fail(Violation::UnexpectedPdu.because("a release reply to no request")).await
            }
        }
    }

    async fn next_event(&mut self) -> Result<Event> {
        self.deferred_data = None;
        self.wait_for_wire().await;
        match self.waiting.take().unwrap_or(Err(Error::Ended)) {
            Err(error) => self.fail(error).await,
            event => event,
        }
    }

    async fn read_event(&mut self) -> Result<Event> {
        while self.next_chunk().await?.is_some() {}
        loop {
            let part = match self.wire.read().await? {
                Received::Control(RELEASE_RQ, _) => return Ok(Event::ReleaseRequest),
                Received::Control(RELEASE_RP, _) => return Ok(Event::ReleaseReply),
                Received::Control(..) => {
                    return Err(Violation::UnexpectedPdu.because("a second association PDU"));
                }
                Received::Data(part) => part,
            };
            let Some(context) = self.contexts.iter().find(|context| context.id == part.context_id) else {
                let what =
                    format!("a message on presentation context {}, which was not accepted", part.context_id);
                return Err(Violation::InvalidParameter.because(what));
            };
            if !part.is_command {
                return Err(Violation::UnexpectedParameter.because("a data set with no command before it"));
            }
            if self.partial_command.len() + part.bytes.len() > LARGEST_COMMAND {
                let what = format!("a command over the limit of {LARGEST_COMMAND} bytes");
                return Err(Violation::InvalidParameter.because(what));
            }
            self.partial_command.extend_from_slice(&part.bytes);
            if part.is_last {
                let (command, has_data) = Command::decode(&std::mem::take(&mut self.partial_command))?;
                self.data_context = has_data.then_some(context.id);
                return Ok(Event::Message(Box::new(Message { context: context.clone(), command, has_data })));
            }
        }
    }

    /// The next piece of the current message's data set, at most 256 KiB or so, or `None` at its end.
    pub async fn read_chunk(&mut self) -> Result<Option<Bytes>> {
        if self.deferred_data.is_some() {
            return Ok(self.deferred_data.replace(Bytes::new()).filter(|data| !data.is_empty()));
        }
        if self.ended {
            return Err(Error::Ended);
        }
        // Any data set on the wire now belongs to a message that has not been handed out.
        if let Some(Ok(_)) = self.waiting {
            return Ok(None);
        }
        match self.next_chunk().await {
            Err(error) => self.fail(error).await,
            chunk => chunk,
        }
    }

    async fn next_chunk(&mut self) -> Result<Option<Bytes>> {
        let Some(context_id) = self.data_context else { return Ok(None) };
        match self.wire.read().await? {
            Received::Data(part) if !part.is_command && part.context_id == context_id => {
                self.data_context = (!part.is_last).then_some(context_id);
                Ok(Some(part.bytes))
            }
            Received::Data(_) => {
                Err(Violation::UnexpectedParameter.because("another message inside a data set"))
            }
            Received::Control(..) => Err(Violation::UnexpectedPdu.because("a data set was left unfinished")),
        }
    }

    /// The whole of the current message's data set; empty if it has none. One over `limit` is skipped.
    pub async fn read_data(&mut self, limit: usize) -> Result<Vec<u8>> {
        let mut data = Vec::new();
        while let Some(chunk) = self.read_chunk().await? {
            if data.len() + chunk.len() > limit {
                self.skip_data().await?;
                return Err(Error::TooLarge(limit));
            }
            data.extend_from_slice(&chunk);
        }
        Ok(data)
    }

    /// Discards the rest of the current data set. Most peers do not listen until they have sent it all.
    pub async fn skip_data(&mut self) -> Result<()> {
        while self.read_chunk().await?.is_some() {}
        Ok(())
    }

    /// Whether a C-CANCEL for this request has arrived. It does not wait for one.
    pub async fn is_cancelled(&mut self, request: &Command) -> Result<bool> {
        // Lets the runtime notice input, however fast the caller's loop is.
        tokio::task::yield_now().await;
        self.wait_for_wire().now_or_never();
        let is_cancel = |message: &Message| message.command.operation == Operation::Cancel;
        let is_for_now = match &self.waiting {
            Some(Ok(Event::Message(message))) => is_cancel(message),
            Some(Err(_)) => true,
            _ => false,
        };
        if is_for_now && let Event::Message(cancel) = self.next_event().await? {
            self.cancelled_id = Some(cancel.command.message_id);
        }
        Ok(self.cancelled_id.take() == Some(request.message_id))
    }

    /// Sends a message as it is. That suits responses; for a request see [`Self::send_request`].
    pub async fn send(&mut self, context: &Context, command: &Command, data: Option<&[u8]>) -> Result<()> {
        self.send_from(context, command, data).await
    }

    /// Sends a request under a new message ID, which it returns, and does not wait for the response.
    pub async fn send_request(
        &mut self,
        context: &Context,
        command: Command,
        data: Option<impl AsyncRead + Unpin>,
    ) -> Result<u16> {
        self.last_message_id = self.last_message_id.checked_add(1).unwrap_or(1);
        let message_id = self.last_message_id;
        self.send_from(context, &Command { message_id, ..command }, data).await?;
        Ok(message_id)
    }

    async fn send_from(
        &mut self,
        context: &Context,
        command: &Command,
        data: Option<impl AsyncRead + Unpin>,
    ) -> Result<()> {
        if !self.is_open() {
            return self.fail(Error::Ended).await;
        }
        self.sending = true;
        let mut out = Vec::new();
        self.put_fragments(&mut out, context, true, true, &command.encode(data.is_some()));
        let sent = match data {
            Some(data) => self.write_data(out, context, data).await,
            None => self.wire.write(&out).await,
        };
        self.sending = false;
        match sent {
            Ok(()) => Ok(()),
            // A peer that aborts hangs up too, and the abort is the better explanation.
            Err(Error::Connection(_))
                if matches!(self.wire.read().now_or_never(), Some(Err(Error::Aborted))) =>
            {
                self.fail(Error::Aborted).await
            }
            Err(error) => self.fail(error).await,
        }
    }

    /// `out` holds the command, so that a small message takes one write.
    async fn write_data(
        &mut self,
        mut out: Vec<u8>,
        context: &Context,
        mut data: impl AsyncRead + Unpin,
    ) -> Result<()> {
        let whole_fragments = SEND_BLOCK / self.fragment_size * self.fragment_size;
        // One byte more shows whether the source has ended, so the last fragment is never empty.
        let mut block = Vec::with_capacity(whole_fragments + 2);
        loop {
            while block.len() <= whole_fragments {
                if data.read_buf(&mut block).await.map_err(Error::Source)? == 0 {
                    if block.len() % 2 == 1 && context.transfer_syntax == uid::DEFLATED {
                        block.push(0);
                    }
                    self.put_fragments(&mut out, context, false, true, &block);
                    return self.wire.write(&out).await;
                }
            }
            self.put_fragments(&mut out, context, false, false, &block[..whole_fragments]);
            self.wire.write(&out).await?;
            out.clear();
            block.drain(..whole_fragments);
        }
    }

    fn put_fragments(
        &self,
        out: &mut Vec<u8>,
        context: &Context,
        is_command: bool,
        ends: bool,
        mut bytes: &[u8],
    ) {
        loop {
            let (fragment, rest) = bytes.split_at(self.fragment_size.min(bytes.len()));
            put_fragment(out, context.id, is_command, ends && rest.is_empty(), fragment);
            if rest.is_empty() {
                return;
            }
            bytes = rest;
        }
    }

    /// Ends the association in good order. Messages that cross the request are dropped.
    pub async fn release(mut self) -> Result<()> {
        if !self.is_open() {
            return self.fail(Error::Ended).await;
        }
        let silence = self.wire.silence;
        self.wire.write(&short_pdu(RELEASE_RQ, [0; 3])).await?;
        let reply = async {
            loop {
                match self.next_event().await? {
                    Event::ReleaseReply => return Ok(()),
                    // Both sides asked at once.
                    Event::ReleaseRequest => self.wire.write(&short_pdu(RELEASE_RP, [0; 3])).await?,
                    Event::Message(_) => {}
                }
            }
        };
        tokio::time::timeout(silence, reply).await.unwrap_or(Err(Error::Silent(silence)))?;
        self.wire.close_with(&[]).await;
        Ok(())
    }

    /// Ends the association at once. The peer discards any message that is partly sent.
    pub async fn abort(&mut self) {
        let _ = self.fail::<()>(Error::Ended).await;
    }

    pub(crate) async fn fail<T>(&mut self, error: Error) -> Result<T> {
        if !std::mem::replace(&mut self.ended, true) {
            self.waiting = None;
            self.wire.abort_for(&error).await;
        }
        Err(error)
    }
}
