use fundusgate_uplink::{Answer, Judgement};

/// Why an object was not sent.
pub enum SendError {
    /// No object would get through.
    Link(String),
    /// The fault is this object's alone.
    Object(Answer),
}

impl From<Judgement> for SendError {
    /// For an attempt that ended before the object was sent.
    fn from(judgement: Judgement) -> Self {
        match judgement {
            Judgement::LinkFault(reason) | Judgement::BadRequest(reason) => Self::Link(reason),
            judgement => Self::Object(judgement.into()),
        }
    }
}

impl SendError {
    /// Why, in words for the field engineer.
    pub fn into_reason(self) -> String {
        match self {
            Self::Link(reason) | Self::Object(Answer { reason, .. }) => reason,
        }
    }
}
