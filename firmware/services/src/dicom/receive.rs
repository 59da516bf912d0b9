//! C-STORE.

use fundusgate_dimse::{Message, Status};
use fundusgate_pipeline::{Announced, Refusal};
use tracing::warn;

use super::session::{Served, ServiceError, Session};

impl From<Refusal> for ServiceError {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(Status(refusal.status()), refusal.to_string())
    }
}

/// Takes in one object, and answers with success only once it would survive a power cut.
pub async fn store(session: &mut Session, request: &Message) -> Served {
    if !request.has_data {
        return Err(ServiceError::Unreadable("the request has no data set".into()));
    }
    let instance = request.command.sop_instance.clone();
    let announced = Announced {
        sop_class_uid: request.command.sop_class.clone(),
        sop_instance_uid: instance.clone(),
        transfer_syntax: request.context.transfer_syntax.clone(),
        source: session.caller.name.clone(),
    };
    let mut transfer = session.server.intake.begin(announced);
    let mut is_empty = true;
    session.slot.idle_from_now();
    while let Some(chunk) = session.association.read_chunk().await? {
        transfer.write(&chunk).await?;
        session.slot.note_received(chunk.len());
        is_empty &= chunk.is_empty();
    }
    if is_empty {
        return Err(ServiceError::Unreadable("the data set is empty".into()));
    }
    session.slot.busy();
    transfer.finish().await?;
    // Always plain success, even for a duplicate: a warning makes some cameras offer to send again.
    session.answer(request, Status::SUCCESS).await?;

    if let Err(fault) = session.server.runtime.store.run(move |store| store.note_step_image(&instance)).await
    {
        warn!("a study will wait for its quiet time, though its procedure step may be over: {fault}");
    }
    Ok(())
}
