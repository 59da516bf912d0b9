//! Command sets (PS3.7 annex E), which are always implicit VR little endian.

use bytes::{Buf, BufMut};

use crate::{Result, Status, error::Violation, printable};

/// The DIMSE service that a command belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Operation {
    Store,
    Get,
    Find,
    Move,
    #[default]
    Echo,
    EventReport,
    Set,
    Action,
    Create,
    Cancel,
    /// One that we never perform, such as N-GET. It can still be answered with a refusal.
    Other(u16),
}

const OPERATIONS: [(Operation, u16, &str); 10] = [
    (Operation::Store, 0x0001, "C-STORE"),
    (Operation::Get, 0x0010, "C-GET"),
    (Operation::Find, 0x0020, "C-FIND"),
    (Operation::Move, 0x0021, "C-MOVE"),
    (Operation::Echo, 0x0030, "C-ECHO"),
    (Operation::EventReport, 0x0100, "N-EVENT-REPORT"),
    (Operation::Set, 0x0120, "N-SET"),
    (Operation::Action, 0x0130, "N-ACTION"),
    (Operation::Create, 0x0140, "N-CREATE"),
    (Operation::Cancel, 0x0FFF, "C-CANCEL"),
];

impl Operation {
    fn from_code(code: u16) -> Self {
        OPERATIONS.iter().find(|row| row.1 == code).map_or(Self::Other(code), |row| row.0)
    }

    fn code(self) -> u16 {
        match self {
            Self::Other(code) => code,
            known => OPERATIONS.iter().find(|row| row.0 == known).map_or(0, |row| row.1),
        }
    }

    /// The standard's name for it, such as `C-STORE`.
    pub fn name(self) -> &'static str {
        OPERATIONS.iter().find(|row| row.0 == self).map_or("an unsupported command", |row| row.2)
    }
}

/// The counts of sub-operations in a C-MOVE or C-GET response.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    pub remaining: u16,
    pub completed: u16,
    pub failed: u16,
    pub warned: u16,
}

/// A request or a response. Text that the peer left out is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Command {
    pub operation: Operation,
    /// A request's own ID; in a response or a C-CANCEL, the ID of the request that it is about.
    pub message_id: u16,
    /// The affected or requested SOP class, whichever the operation has.
    pub sop_class: String,
    pub sop_instance: String,
    /// Present in responses, and only there.
    pub status: Option<Status>,
    /// A peer's free text, which may name a patient. Ours is cut to 64 characters.
    pub error_comment: String,
    /// A service's own code for what went wrong.
    pub error_id: Option<u16>,
    /// The Event Type ID or Action Type ID.
    pub type_id: Option<u16>,
    /// The AE title that a C-MOVE sends to.
    pub move_destination: String,
    /// The AE title and message ID of the C-MOVE that a C-STORE is part of.
    pub move_originator: Option<(String, u16)>,
    pub progress: Option<Progress>,
}

const GROUP_LENGTH: u16 = 0x0000;
const AFFECTED_CLASS: u16 = 0x0002;
const REQUESTED_CLASS: u16 = 0x0003;
const COMMAND_FIELD: u16 = 0x0100;
const MESSAGE_ID: u16 = 0x0110;
const RESPONDING_TO: u16 = 0x0120;
const MOVE_DESTINATION: u16 = 0x0600;
const PRIORITY: u16 = 0x0700;
const DATA_SET_TYPE: u16 = 0x0800;
const STATUS: u16 = 0x0900;
const ERROR_COMMENT: u16 = 0x0902;
const ERROR_ID: u16 = 0x0903;
const AFFECTED_INSTANCE: u16 = 0x1000;
const REQUESTED_INSTANCE: u16 = 0x1001;
const EVENT_TYPE: u16 = 0x1002;
const ACTION_TYPE: u16 = 0x1008;
const REMAINING: u16 = 0x1020;
const COMPLETED: u16 = 0x1021;
const FAILED: u16 = 0x1022;
const WARNED: u16 = 0x1023;
const ORIGINATOR_TITLE: u16 = 0x1030;
const ORIGINATOR_ID: u16 = 0x1031;

const RESPONSE_BIT: u16 = 0x8000;
const NO_DATA_SET: u16 = 0x0101;

impl Command {
    /// A request. Its message ID is given when it is sent.
    pub fn request(operation: Operation, sop_class: &str, sop_instance: &str) -> Self {
        Self { operation, sop_class: sop_class.into(), sop_instance: sop_instance.into(), ..Self::default() }
    }

    /// The response to this request.
    pub fn response(&self, status: Status) -> Self {
        Self {
            message_id: self.message_id,
            status: Some(status),
            type_id: self.type_id,
            ..Self::request(self.operation, &self.sop_class, &self.sop_instance)
        }
    }

    /// A response that says why, in words that the peer may show to its operator.
    pub fn refusal(&self, status: Status, comment: &str) -> Self {
        let error_comment = printable(comment.as_bytes()).replace('\\', "/").chars().take(64).collect();
        Self { error_comment, ..self.response(status) }
    }

    pub(crate) fn encode(&self, has_data: bool) -> Vec<u8> {
        use Operation::{Action, Cancel, EventReport, Find, Get, Move, Set, Store};
        let is_request = self.status.is_none();
        let (class, instance) = match self.operation {
            Set | Action if is_request => (REQUESTED_CLASS, REQUESTED_INSTANCE),
            _ => (AFFECTED_CLASS, AFFECTED_INSTANCE),
        };
        let id = if is_request && self.operation != Cancel { MESSAGE_ID } else { RESPONDING_TO };
        let has_priority = is_request && matches!(self.operation, Store | Find | Get | Move);

        let mut set = Elements::default();
        set.text(class, &self.sop_class, 0);
        set.number(COMMAND_FIELD, Some(self.operation.code() | if is_request { 0 } else { RESPONSE_BIT }));
        set.number(id, Some(self.message_id));
        set.text(MOVE_DESTINATION, &self.move_destination, b' ');
        set.number(PRIORITY, has_priority.then_some(0));
        set.number(DATA_SET_TYPE, Some(if has_data { 1 } else { NO_DATA_SET }));
        set.number(STATUS, self.status.map(|status| status.0));
        set.text(ERROR_COMMENT, &self.error_comment, b' ');
        set.number(ERROR_ID, self.error_id);
        set.text(instance, &self.sop_instance, 0);
        set.number(if self.operation == EventReport { EVENT_TYPE } else { ACTION_TYPE }, self.type_id);
        if let Some(progress) = self.progress {
            let unfinished =
                self.status.is_some_and(|status| status.is_pending() || status == Status::CANCELLED);
            set.number(REMAINING, unfinished.then_some(progress.remaining));
            set.number(COMPLETED, Some(progress.completed));
            set.number(FAILED, Some(progress.failed));
            set.number(WARNED, Some(progress.warned));
        }
        if let Some((title, id)) = &self.move_originator {
            set.text(ORIGINATOR_TITLE, title, b' ');
            set.number(ORIGINATOR_ID, Some(*id));
        }

        let mut whole = Elements::default();
        whole.put(GROUP_LENGTH, &(set.0.len() as u32).to_le_bytes());
        [whole.0, set.0].concat()
    }

    /// Reads a command set, and tells whether a data set follows.
    pub(crate) fn decode(mut bytes: &[u8]) -> Result<(Self, bool)> {
        let malformed = |what: &str| Violation::InvalidParameter.because(format!("a command {what}"));
        let mut elements = Vec::new();
        while !bytes.is_empty() {
            let (Ok(0), Ok(element), Ok(length)) =
                (bytes.try_get_u16_le(), bytes.try_get_u16_le(), bytes.try_get_u32_le())
            else {
                return Err(malformed("holds something other than command elements"));
            };
            let (value, rest) =
                bytes.split_at_checked(length as usize).ok_or_else(|| malformed("is cut short"))?;
            elements.push((element, value));
            bytes = rest;
        }
        let find = |wanted: u16| elements.iter().find(|(element, _)| *element == wanted).map(|found| found.1);
        let number = |element| find(element).and_then(|mut value| value.try_get_u16_le().ok());
        let text = |element| find(element).map(printable).filter(|text| !text.is_empty());

        let field = number(COMMAND_FIELD).ok_or_else(|| malformed("has no Command Field"))?;
        let data_set = number(DATA_SET_TYPE).ok_or_else(|| malformed("has no Command Data Set Type"))?;
        let operation = Operation::from_code(field & !RESPONSE_BIT);
        let is_response = field & RESPONSE_BIT != 0;
        let id = if is_response || operation == Operation::Cancel { RESPONDING_TO } else { MESSAGE_ID };
        let status = is_response.then(|| number(STATUS).ok_or_else(|| malformed("response has no Status")));
        let command = Self {
            operation,
            message_id: number(id).ok_or_else(|| malformed("has no Message ID"))?,
            sop_class: text(AFFECTED_CLASS).or_else(|| text(REQUESTED_CLASS)).unwrap_or_default(),
            sop_instance: text(AFFECTED_INSTANCE).or_else(|| text(REQUESTED_INSTANCE)).unwrap_or_default(),
            status: status.transpose()?.map(Status),
            error_comment: text(ERROR_COMMENT).unwrap_or_default(),
            error_id: number(ERROR_ID),
            type_id: number(EVENT_TYPE).or_else(|| number(ACTION_TYPE)),
            move_destination: text(MOVE_DESTINATION).unwrap_or_default(),
            move_originator: text(ORIGINATOR_TITLE).zip(number(ORIGINATOR_ID)),
            progress: number(COMPLETED).map(|completed| Progress {
                completed,
                remaining: number(REMAINING).unwrap_or(0),
                failed: number(FAILED).unwrap_or(0),
                warned: number(WARNED).unwrap_or(0),
            }),
        };
        Ok((command, data_set != NO_DATA_SET))
    }
}

/// Encoded elements of group 0. Absent numbers and empty texts are left out.
#[derive(Default)]
struct Elements(Vec<u8>);

impl Elements {
    fn put(&mut self, element: u16, value: &[u8]) {
        self.0.put_u16_le(0);
        self.0.put_u16_le(element);
        self.0.put_u32_le(value.len() as u32);
        self.0.put_slice(value);
    }

    fn number(&mut self, element: u16, value: Option<u16>) {
        if let Some(value) = value {
            self.put(element, &value.to_le_bytes());
        }
    }

    fn text(&mut self, element: u16, text: &str, padding: u8) {
        if !text.is_empty() {
            let mut value = text.as_bytes().to_vec();
            value.resize(text.len().next_multiple_of(2), padding);
            self.put(element, &value);
        }
    }
}
