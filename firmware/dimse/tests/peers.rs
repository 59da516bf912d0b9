//! Both sides against peers written byte by byte, so that no mistake of ours can cancel itself out.

use std::time::Duration;

use fundusgate_dimse::{
    Association, Command, Error, Incoming, Offer, Operation, Proposal, Rejection, Request, Roles, Status,
    Syntaxes, uid,
};
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};

const PHOTOGRAPH: &str = "1.2.840.10008.5.1.4.1.1.77.1.5.1";
const PATIENT: Duration = Duration::from_secs(600);
const BRIEF: Duration = Duration::from_millis(50);

fn pdu(kind: u8, body: &[u8]) -> Vec<u8> {
    [&[kind, 0][..], &(body.len() as u32).to_be_bytes(), body].concat()
}

fn item(kind: u8, body: &[u8]) -> Vec<u8> {
    [&[kind, 0][..], &(body.len() as u16).to_be_bytes(), body].concat()
}

fn fragment(flags: u8, bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32 + 2).to_be_bytes()[..], &[1, flags], bytes].concat()
}

fn associate(kind: u8, contexts: &[u8], max_pdu: u32) -> Vec<u8> {
    let fixed = [&[0, 1, 0, 0][..], b"BOX             ", b"CAMERA\0\0\0\0\0\0\0\0\0\0", &[0; 32]].concat();
    let application = item(0x10, b"1.2.840.10008.3.1.1.1\0");
    let user = item(0x50, &[item(0x51, &max_pdu.to_be_bytes()), item(0x56, b"\0\x031.2\x01")].concat());
    pdu(kind, &[&fixed, &application, contexts, &item(0x77, b"from the future"), &user].concat())
}

/// Its UIDs are padded with nulls, as some peers' are.
fn request() -> Vec<u8> {
    let syntaxes =
        [item(0x30, format!("{PHOTOGRAPH}\0").as_bytes()), item(0x40, b"1.2.840.10008.1.2\0")].concat();
    associate(1, &item(0x20, &[&[1, 0, 0, 0], &syntaxes[..]].concat()), 16384)
}

/// Accepts context 1, and rejects context 3 without naming a transfer syntax.
fn acceptance(max_pdu: u32) -> Vec<u8> {
    let accepted = item(0x21, &[&[1, 0, 0, 0], &item(0x40, b"1.2.840.10008.1.2\0")[..]].concat());
    associate(2, &[accepted, item(0x21, &[3, 0, 3, 0])].concat(), max_pdu)
}

fn command(numbers: &[(u16, u16)]) -> Vec<u8> {
    let element = |&(tag, value): &(u16, u16)| [0, tag, 2, 0, value].map(u16::to_le_bytes).concat();
    numbers.iter().flat_map(element).collect()
}

fn store_command() -> Vec<u8> {
    [&command(&[(0x100, 1), (0x110, 7), (0x800, 0)])[..], b"\0\0\0\x10\x04\0\0\x001.2\0"].concat()
}

fn store_response(message_id: u16) -> Vec<u8> {
    pdu(4, &fragment(3, &command(&[(0x100, 0x8001), (0x120, message_id), (0x800, 0x101), (0x900, 0)])))
}

fn split(mut bytes: &[u8]) -> Vec<(u8, &[u8])> {
    let mut pdus = Vec::new();
    while let [kind, _, a, b, c, d, rest @ ..] = bytes {
        let (body, rest) = rest.split_at(u32::from_be_bytes([*a, *b, *c, *d]) as usize);
        pdus.push((*kind, body));
        bytes = rest;
    }
    pdus
}

/// Runs our side against a peer that says `script` and no more, and returns all that the peer heard.
async fn against<T>(script: &[u8], pipe: usize, ours: impl AsyncFnOnce(DuplexStream) -> T) -> (T, Vec<u8>) {
    let (near, far) = duplex(pipe);
    let (mut from_us, mut to_us) = tokio::io::split(far);
    let mut heard = Vec::new();
    let speak = async {
        let _ = to_us.write_all(script).await;
        let _ = to_us.shutdown().await;
    };
    let (result, (), _) = tokio::join!(ours(near), speak, from_us.read_to_end(&mut heard));
    (result, heard)
}

async fn listen(stream: DuplexStream, silence: Duration) -> Result<Association<DuplexStream>, Error> {
    Incoming::read(stream, PATIENT)
        .await?
        .accept(silence, |_| Offer::Accept(Syntaxes::Any, Roles::BOTH))
        .await
}

async fn receive_all(stream: DuplexStream) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let mut association = listen(stream, PATIENT).await?;
    let mut received = Vec::new();
    while let Some(message) = association.receive().await? {
        received.push((message.command.sop_instance.clone(), association.read_data(usize::MAX).await?));
        association.send(&message.context, &message.command.response(Status::SUCCESS), None).await?;
    }
    Ok(received)
}

async fn call(stream: DuplexStream, silence: Duration) -> Result<Association<DuplexStream>, Error> {
    let title = |text: &str| text.parse().expect("a valid title");
    let proposals = vec![
        Proposal::new(PHOTOGRAPH, &[uid::IMPLICIT_LE]),
        Proposal::uncompressed(uid::STORAGE_COMMITMENT).with_roles(Roles::PROVIDER),
    ];
    Association::request(
        stream,
        &Request { calling: title("BOX"), called: title("PACS"), proposals, silence },
    )
    .await
}

async fn store_one(stream: DuplexStream, data: &[u8]) -> Result<Status, Error> {
    let mut association = call(stream, PATIENT).await?;
    let context = association.context(PHOTOGRAPH)?;
    let status = association.store(&context, "1.2", data).await?.status;
    association.release().await?;
    Ok(status)
}

/// A command and its data in one PDU, fragments of odd and zero length, and a PDU over our limit.
fn awkward_store(data: &[u8]) -> Vec<u8> {
    let command = store_command();
    let first =
        [fragment(1, &command[..5]), fragment(3, &command[5..]), fragment(0, &data[..3]), fragment(0, &[])];
    [
        request(),
        pdu(4, &first.concat()),
        pdu(4, &fragment(0, &data[3..])),
        pdu(4, &fragment(2, &[])),
        pdu(5, &[0; 4]),
    ]
    .concat()
}

fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index % 251) as u8).collect()
}

#[tokio::test]
async fn receives_from_an_awkward_sender_however_the_bytes_are_cut() {
    for (length, pipe) in [(100, 1), (600_000, 1 << 20)] {
        let data = pattern(length);
        let (received, heard) = against(&awkward_store(&data), pipe, receive_all).await;
        assert!(received.unwrap() == [("1.2".to_owned(), data)]);
        assert_eq!(split(&heard).iter().map(|pdu| pdu.0).collect::<Vec<_>>(), [2, 4, 6]);
    }
}

#[tokio::test]
async fn sends_even_fragments_within_the_peers_limit() {
    for (max_pdu, length) in [(4097, 600_000), (0, 600_000), (16390, 262_144), (16390, 262_146), (20, 100)] {
        let data = pattern(length);
        let script = [acceptance(max_pdu), store_response(1), pdu(6, &[0; 4])].concat();
        let (status, heard) = against(&script, 1 << 16, async |stream| store_one(stream, &data).await).await;
        assert_eq!(status.unwrap(), Status::SUCCESS);
        let mut sent = Vec::new();
        let mut flags = Vec::new();
        for (_, body) in split(&heard).into_iter().filter(|pdu| pdu.0 == 4) {
            assert!(
                (max_pdu == 0 || body.len() <= max_pdu as usize) && body.len() % 2 == 0 && body.len() > 6
            );
            sent.extend_from_slice(if body[5] & 1 == 0 { &body[6..] } else { &[] });
            flags.push(body[5]);
        }
        flags.retain(|flags| flags & 2 != 0);
        assert!(sent == data && flags == [3, 2], "{max_pdu} {length}");
    }
}

#[tokio::test]
async fn each_violation_gets_its_abort_reason() {
    let after_request = |pdus: &[Vec<u8>]| [request(), pdus.concat()].concat();
    let begun = pdu(4, &fragment(3, &store_command()));
    let table = [
        (b"GET / HTTP/1.1\r\n".to_vec(), 1, "HTTP"),
        (vec![0x16, 3, 1, 2, 0, 1], 1, "TLS"),
        (vec![1, 0, 0xff, 0xff, 0xff, 0xff], 6, "over the limit"),
        (pdu(1, &[0; 20]), 6, "cut short"),
        (begun.clone(), 2, "did not begin"),
        (after_request(&[pdu(9, &[])]), 1, "unknown PDU type 0x09"),
        (after_request(&[request()]), 2, "second association"),
        (after_request(&[pdu(4, &[0, 0, 0, 9, 1, 3])]), 6, "does not fit"),
        (after_request(&[pdu(4, &[0, 0, 0, 2, 5, 3])]), 6, "context 5"),
        (after_request(&[pdu(4, &fragment(2, b"data"))]), 5, "no command"),
        (after_request(&[pdu(4, &fragment(3, &command(&[(0x110, 1)])))]), 6, "no Command Field"),
        (after_request(&[pdu(4, &fragment(1, &[0; 70_000]))]), 6, "over the limit"),
        (after_request(&[begun.clone(), begun.clone()]), 5, "inside a data set"),
        (after_request(&[begun, pdu(5, &[0; 4])]), 2, "unfinished"),
    ];
    for (script, reason, cause) in table {
        let (result, heard) = against(&script, 1 << 20, receive_all).await;
        let error = result.unwrap_err().to_string();
        assert!(error.contains(cause), "{cause}: {error}");
        assert_eq!(split(&heard).last(), Some(&(7, &[0, 0, 2, reason][..])), "{cause}");
    }
}

#[tokio::test]
async fn a_rejection_is_reported_even_with_an_unknown_reason() {
    for (bytes, expected) in [
        ([0, 2, 3, 2], Rejection::TOO_MANY),
        ([0, 1, 1, 99], Rejection { transient: false, source: 1, reason: 99 }),
    ] {
        let (result, _) = against(&pdu(3, &bytes), 1024, async |stream| store_one(stream, b"12").await).await;
        assert!(matches!(result, Err(Error::Rejected(rejection)) if rejection == expected));
    }
}

#[tokio::test]
async fn an_answer_to_another_request_is_never_taken_for_success() {
    let script = [acceptance(0), store_response(9)].concat();
    let (result, _) = against(&script, 1024, async |stream| store_one(stream, b"12").await).await;
    assert!(result.unwrap_err().to_string().contains("another request"));
}

#[tokio::test]
async fn an_association_is_not_used_again_after_a_time_out() {
    for (length, expected) in [(2, "silent"), (100_000, "took no data")] {
        let (near, mut far) = duplex(4096);
        far.write_all(&acceptance(0)).await.unwrap();
        let mut association = call(near, BRIEF).await.unwrap();
        let context = association.context(PHOTOGRAPH).unwrap();
        let error = association.store(&context, "1.2", &pattern(length)[..]).await.unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
        far.write_all(&store_response(2)).await.unwrap();
        assert!(matches!(association.store(&context, "1.3", &b"12"[..]).await, Err(Error::Ended)));
    }
}

#[tokio::test]
async fn a_trickled_request_misses_its_deadline() {
    let (near, mut far) = duplex(4096);
    let trickle = async {
        far.write_all(&[1, 0, 0, 1, 0, 0]).await.unwrap();
        while far.write_all(&[0]).await.is_ok() {
            tokio::time::sleep(BRIEF / 10).await;
        }
    };
    let (result, ()) = tokio::join!(Incoming::read(near, BRIEF), trickle);
    assert!(matches!(result, Err(Error::Silent(BRIEF))));
}

#[tokio::test]
async fn a_find_is_cancelled_and_an_early_report_waits_its_turn() {
    let (near, far) = duplex(256);
    let provider = async {
        let mut association = listen(far, PATIENT).await?;
        let find = association.receive().await?.unwrap();
        assert_eq!(association.read_data(100).await?, b"keys");
        let commitment = association.context(uid::STORAGE_COMMITMENT)?;
        let report = Command { type_id: Some(2), ..Command::request(Operation::EventReport, "1.2", "1.3") };
        association.send_request(&commitment, report, Some(&b"report"[..])).await?;
        while !association.is_cancelled(&find.command).await? {
            association.send(&find.context, &find.command.response(Status::PENDING), Some(b"item")).await?;
        }
        association.send(&find.context, &find.command.response(Status::CANCELLED), None).await?;
        association.receive().await
    };
    let user = async {
        let mut association = call(near, PATIENT).await?;
        assert_eq!(association.context(uid::STORAGE_COMMITMENT)?.roles, Roles::PROVIDER);
        let context = association.context(PHOTOGRAPH)?;
        let mut matches = 0;
        let first_three = |_| {
            matches += 1;
            matches < 3
        };
        assert_eq!(association.find(&context, b"keys", first_three).await?, Status::CANCELLED);
        assert_eq!(matches, 3);
        assert_eq!(association.receive().await?.unwrap().command.type_id, Some(2));
        assert_eq!(association.read_data(100).await?, b"report");
        association.release().await
    };
    let (released, ()) = tokio::try_join!(provider, user).unwrap();
    assert!(released.is_none());
}

fn damaged(mut script: Vec<u8>, edits: &[(prop::sample::Index, u8)]) -> Vec<u8> {
    for (at, byte) in edits {
        *at.get_mut(&mut script) = *byte;
    }
    script
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000, rng_seed: RngSeed::Fixed(104), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_bytes_end_in_a_result_and_whole_pdus(
        edits in vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), 0..8u8, Just(0xff)]), 1..6),
    ) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        let sender = damaged(awkward_store(&pattern(10)), &edits);
        let archive = damaged([acceptance(64), store_response(1), pdu(6, &[0; 4])].concat(), &edits);
        let (_, to_sender) = runtime.block_on(against(&sender, 4096, receive_all));
        let (_, to_archive) = runtime.block_on(against(&archive, 4096, async |stream| store_one(stream, b"12").await));
        prop_assert!(split(&to_sender).iter().chain(&split(&to_archive)).all(|pdu| (1..=7).contains(&pdu.0)));
    }
}
