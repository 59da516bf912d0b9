//! An association that the box opens to an archive.
#![no_main]

use fundusgate_dimse::{Association, Proposal, Request, Result, Roles, uid};
use fundusgate_fuzz::peer::*;
use fundusgate_fuzz::{record, target};

target!(seeds, run);

fn run(input: &[u8]) -> bool {
    converse(input, call)
}

async fn call(peer: Peer<'_>, found: &mut Vec<String>) -> Result<()> {
    let title = || "BOX".parse().expect("a valid title");
    let proposals =
        vec![Proposal::uncompressed(PHOTOGRAPH).with_roles(Roles::BOTH), Proposal::uncompressed("1.2")];
    let request = Request { calling: title(), called: title(), proposals, silence: PATIENCE };
    let mut association = Association::request(peer, &request).await?;
    for context in association.contexts() {
        let proposal = &request.proposals[usize::from(context.id / 2)];
        assert!(
            proposal.sop_class == context.sop_class
                && proposal.transfer_syntaxes.contains(&context.transfer_syntax)
        );
    }
    let context = association.context(PHOTOGRAPH)?;
    let stored = association.store(&context, "1.3", &[7; 100][..]).await?;
    assert_eq!((stored.command.message_id, stored.command.status), (1, Some(stored.status)));
    assert_printable(&format!("{}{}", stored.status, stored.command.error_comment));
    let first_two = |item| {
        found.push(format!("{item:?}"));
        found.len() < 2
    };
    assert!(!association.find(&context, b"keys", first_two).await?.is_pending());
    assert_eq!(association.action(&context, "1.3", 1, b"list").await?.command.message_id, 3);
    let Some(report) = association.receive().await? else { return Ok(()) };
    found.push(format!("{report:?} {:?}", association.read_data(100).await?));
    association.release().await
}

fn seeds() -> Vec<Vec<u8>> {
    let accepted = item(0x21, &[vec![1, 0, 0, 0], item(0x40, uid::IMPLICIT_LE.as_bytes())].concat());
    let opening = associate(2, &[accepted, item(0x21, &[3, 0, 3, 0])].concat());
    let response = |field, id, status| {
        [command(&[(0x100, field), (0x120, id), (0x800, 0), (0x900, status)]), record(DATA, b"data")].concat()
    };
    let found = [response(0x8020, 2, 0xFF00).repeat(3), response(0x8020, 2, 0xFE00)].concat();
    let report = [command(&[(0x100, 0x100), (0x110, 1), (0x800, 0)]), record(DATA, b"report")].concat();
    let committed = response(0x8130, 3, 0);
    [[report.clone(), committed.clone()], [committed, report]]
        .map(|last| {
            [opening.clone(), response(0x8001, 1, 0), found.clone(), last.concat(), record(6, &[0; 4])]
                .concat()
        })
        .into()
}
