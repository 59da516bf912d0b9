//! The Modality Worklist provider: upstream's items, live or from the box's copy, and the walk-ins.

mod client;
mod item;
mod upstream;
mod walk_in;

use dicom_object::InMemDicomObject;
use fundusgate_dimse::{Message, Status};
use fundusgate_imaging::{Limits, dataset};
use fundusgate_runtime::Action;
use fundusgate_store::Store;
use tracing::info;

use super::attributes::ReplyFormat;
use super::matching::Keys;
use super::session::{Served, Session};
pub use upstream::{keep_fresh, probe_worklist};

/// C-FIND: answers with the scheduled patients and walk-ins that match.
pub async fn find(session: &mut Session, request: &Message) -> Served {
    let identifier = session.read_data_set(request).await?;
    let keys = Keys::of(&identifier)?;
    super::audit::query(session, Action::DicomWorklist, &identifier).await;
    let format = ReplyFormat::new(&session.caller, request, &identifier);
    let runtime = &session.server.runtime;
    let (live, source) = match &runtime.config.worklist {
        None => (Some(Vec::new()), "the walk-ins"),
        Some(settings) => match upstream::ask_live(runtime, settings, &identifier).await {
            Some(items) => (Some(items), "upstream"),
            None => (None, "the box's copy"),
        },
    };

    let station = session.caller.ae_title.clone();
    let gather = move |store: &Store| -> Served<Vec<Vec<u8>>> {
        let scheduled = live.map_or_else(|| store.worklist_items(), Ok)?;
        let walk_ins = store.waiting_walk_ins()?;
        let scheduled =
            scheduled.iter().filter_map(|bytes| read_item(bytes)).filter(|item| keys.matches(item));
        let walk_ins = walk_ins.iter().filter_map(|patient| walk_in::item(patient, &keys, &station));
        let replies = scheduled.map(|item| keys.reply(&identifier, &item));
        // A walk-in was matched before it was given a place and time, and must not be matched again.
        let replies = replies.chain(walk_ins.map(|item| Keys::default().reply(&identifier, &item)));
        Ok(replies.map(|reply| format.encode(&reply)).collect::<Result<_, _>>()?)
    };
    let matches = runtime.store.run(move |store| Ok(gather(store))).await??;
    info!("{} asked for the worklist: {} items, from {source}", session.caller, matches.len());
    if session.send_matches(request, Status::PENDING, matches).await? {
        session.answer(request, Status::SUCCESS).await?;
    }
    Ok(())
}

/// Items are held encoded, which takes a tenth of the memory.
const ITEM_SYNTAX: &str = fundusgate_dimse::uid::EXPLICIT_LE;

fn read_item(bytes: &[u8]) -> Option<InMemDicomObject> {
    dataset::read(bytes, ITEM_SYNTAX, &Limits::default()).ok()
}
