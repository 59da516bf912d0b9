//! A Content-Type, a line feed, and a multipart body.
#![no_main]

// Its crate would bring tract with it.
#[path = "../../../../firmware/services/src/multipart.rs"]
mod multipart;

use fundusgate_fuzz::target;
use multipart::{Event, MediaType, Parser, PartHeaders};

target!(seeds, run);

type Parts = Vec<(PartHeaders, Vec<u8>)>;

fn run(input: &[u8]) -> bool {
    let Some(at) = input.iter().position(|&byte| byte == b'\n') else { return false };
    let (media_type, body) = (MediaType::parse(&String::from_utf8_lossy(&input[..at])), &input[at + 1..]);
    let boundary = media_type.parameter("boundary").unwrap_or_default();
    let whole = parts(boundary, body, usize::MAX);
    assert_eq!(whole, parts(boundary, body, 1 + body.len() % 13), "it matters how the bytes are cut up");

    // Under another boundary, the body is a part like any other, and no byte of it may change.
    if memchr::memmem::find(body, b"--outer").is_none() {
        let wrapped = [b"--outer\r\n\r\n", body, b"\r\n--outer--"].concat();
        let expected = vec![(PartHeaders::default(), body.to_vec())];
        assert_eq!(parts("outer", &wrapped, 1 + body.len() % 29), Ok((expected, true)));
    }
    matches!(whole, Ok((_, true)))
}

/// The whole parts, and whether the body was closed.
fn parts(boundary: &str, body: &[u8], step: usize) -> Result<(Parts, bool), &'static str> {
    let (mut parser, mut pieces) = (Parser::new(boundary)?, body.chunks(step));
    let (mut whole, mut open) = (Vec::new(), None);
    loop {
        match parser.next_event()? {
            Some(Event::Begin(headers)) => assert!(open.replace((headers, Vec::new())).is_none()),
            Some(Event::Data(bytes)) => open.as_mut().expect("an open part").1.extend_from_slice(&bytes),
            Some(Event::End) => whole.push(open.take().expect("an open part")),
            Some(Event::Finished) => return Ok((whole, open.is_none())),
            None => match pieces.next() {
                Some(piece) => parser.push(piece),
                None => return Ok((whole, false)),
            },
        }
    }
}

fn seeds() -> Vec<Vec<u8>> {
    let body = "x\n--b\nContent-Type: a/b; c=\"d;\"\nContent-Location: e\n\none\n--bb\n--b \n\ntwo\n--b--\n";
    [body.into(), body.replace('\n', "\r\n")]
        .map(|body: String| format!("multipart/related; boundary=\"b\"\n{body}").into())
        .into()
}
