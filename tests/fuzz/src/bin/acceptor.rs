//! An association that a camera opens.
#![no_main]

use fundusgate_dimse::{Error, Incoming, Offer, Operation, Result, Roles, Status, Syntaxes, uid};
use fundusgate_fuzz::peer::*;
use fundusgate_fuzz::{record, target};

target!(seeds, run);

fn run(input: &[u8]) -> bool {
    converse(input, serve)
}

async fn serve(peer: Peer<'_>, found: &mut Vec<String>) -> Result<()> {
    let incoming = Incoming::read(peer, PATIENCE).await?;
    assert_printable(&format!("{}{}", incoming.calling(), incoming.called()));
    let offer = |class: &str| match class {
        uid::VERIFICATION => Offer::Accept(Syntaxes::Uncompressed, Roles::USER),
        _ if uid::is_storage_class(class) => Offer::Accept(Syntaxes::Any, Roles::BOTH),
        _ => Offer::Unsupported,
    };
    let mut association = incoming.accept(PATIENCE, offer).await?;
    while let Some(message) = association.receive().await? {
        let request = &message.command;
        assert!(association.contexts().contains(&message.context));
        assert_printable(&format!("{}{}{}", request.sop_class, request.sop_instance, request.error_comment));
        let data = match association.read_data(100).await {
            Err(Error::TooLarge(_)) => None,
            data => Some(data?),
        };
        assert!(message.has_data || data.as_deref() == Some(&[]));
        found.push(format!("{request:?} {data:?}"));
        let cancelled = request.operation == Operation::Find && association.is_cancelled(request).await?;
        let status = if cancelled { Status::CANCELLED } else { Status::SUCCESS };
        association
            .send(&message.context, &request.refusal(status, &request.error_comment), data.as_deref())
            .await?;
    }
    Ok(())
}

fn seeds() -> Vec<Vec<u8>> {
    let context = |id, class: &str| {
        let syntaxes = [uid::IMPLICIT_LE, uid::DEFLATED].map(|syntax| item(0x40, syntax.as_bytes())).concat();
        item(0x20, &[vec![id, 0, 0, 0], item(0x30, class.as_bytes()), syntaxes].concat())
    };
    let opening = associate(1, &[context(1, PHOTOGRAPH), context(3, uid::VERIFICATION)].concat());
    let request = |field| command(&[(0x100, field), (0x110, 7), (0x800, 0), (0x1008, 1), (0x1021, 1)]);
    let cancel = command(&[(0x100, 0xFFF), (0x120, 7), (0x800, 0x101)]);
    [
        [request(1), record(DATA - 2, b"first"), record(DATA, &[7; 120])].concat(),
        [request(0x20), record(DATA, b"keys"), cancel].concat(),
        [request(0x130), record(0, b"\x04\0\0\0\0\x0E\0\0\0\x03\x01\0a\0\0\0\x03\x01\x02b")].concat(),
    ]
    .map(|messages| [opening.clone(), messages, record(5, &[0; 4])].concat())
    .into()
}
