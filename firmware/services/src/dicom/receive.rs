//! C-STORE.

use fundusgate_dimse::{Message, Status};
use tracing::warn;

use super::session::{Failure, Served, Session};
use crate::intake::{Announced, Intake, Refusal};

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(Status(refusal.status()), refusal.to_string())
    }
}

pub async fn store(session: &mut Session, request: &Message) -> Served {
    if !request.has_data {
        return Err(Failure::Unreadable("the request has no data set".into()));
    }
    let instance = request.command.sop_instance.clone();
    let announced = Announced {
        sop_class_uid: request.command.sop_class.clone(),
        sop_instance_uid: instance.clone(),
        transfer_syntax: request.context.transfer_syntax.clone(),
        source: session.caller.name.clone(),
    };
    let mut intake = Intake::begin(&session.context, announced);
    let mut is_empty = true;
    session.slot.idle_from_now();
    while let Some(chunk) = session.association.read_chunk().await? {
        intake.write(&chunk).await?;
        session.slot.note_received(chunk.len());
        is_empty &= chunk.is_empty();
    }
    if is_empty {
        return Err(Failure::Unreadable("the data set is empty".into()));
    }
    session.slot.busy();
    intake.finish().await?;
    // Always plain success, even for a duplicate: a warning makes some cameras offer to send again.
    session.answer(request, Status::SUCCESS).await?;

    if let Err(fault) = session.context.store.run(move |store| store.note_step_image(&instance)).await {
        warn!("a study will wait for its quiet time, though its procedure step may be over: {fault}");
    }
    Ok(())
}
