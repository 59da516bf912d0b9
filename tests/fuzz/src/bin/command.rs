//! A command from the broker: as it stands, and signed by the fleet, to get past the signature.
#![no_main]

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::LazyLock;

use base64::prelude::*;
use fundusgate_fuzz::target;
use fundusgate_messages::{Action, Address, Command, FleetKey, Refusal};
use ring::signature::{Ed25519KeyPair, KeyPair};
use serde_json::{Value, json};

target!(seeds, run);

const HERE: Address = Address { device: "box", id: "1" };
static KEY: LazyLock<Ed25519KeyPair> =
    LazyLock::new(|| Ed25519KeyPair::from_seed_unchecked(&[1; 32]).expect("any seed makes a key"));
/// The only signature that the fuzzer has ever seen.
static OVERHEARD: LazyLock<Command> = LazyLock::new(|| {
    let command = Command::from(Action::Retry { destination: Some("pacs".into()) });
    let Ok(signed) = command.signed(HERE, |bytes| Ok::<_, Infallible>(KEY.sign(bytes).as_ref().to_vec()));
    signed
});

fn open(payload: &[u8], address: Address) -> Result<Command, Refusal> {
    Command::open(payload, address, &[FleetKey(KEY.public_key().as_ref().try_into().expect("32 bytes"))])
}

fn run(input: &[u8]) -> bool {
    match open(input, HERE) {
        Ok(Command { signature: None, action: Action::Ping, .. }) => {}
        Ok(command) => {
            assert_eq!(command, *OVERHEARD, "a forgery");
            return true;
        }
        Err(refusal) => assert!(refusal.to_string().len() < 2000),
    }
    let fields = serde_json::from_slice::<BTreeMap<String, Value>>(input).unwrap_or_default();
    let (Some(rest), false) =
        (input.strip_prefix(b"{"), fields.is_empty() || fields.contains_key("signature"))
    else {
        return false;
    };
    let signature = KEY.sign(json!(["fundusgate command 1", "box", "1", fields]).to_string().as_bytes());
    let signed =
        [format!("{{\"signature\":\"{}\",", BASE64_STANDARD.encode(signature)).as_bytes(), rest].concat();
    let command = match open(&signed, HERE) {
        Err(refusal @ (Refusal::BadSignature | Refusal::Unsigned)) => panic!("{refusal}"),
        Err(_) => return false,
        Ok(command) => command,
    };
    assert_eq!(open(&signed, Address { id: "2", ..HERE }), Err(Refusal::BadSignature));
    // The store keeps a command as JSON until it has run.
    assert_eq!(serde_json::from_value::<Command>(json!(command)).expect("a stored command"), command);
    true
}

fn seeds() -> Vec<Vec<u8>> {
    [
        json!(*OVERHEARD),
        json!({"action": "ping", "expires": "2027-01-02T00:00:00.5+01:00"}),
        json!({"action": "resend", "study_instance_uid": "1.2", "destination": null}),
        json!({"action": "regrade", "issued": "2027-01-01T00:00:00Z"}),
        json!({"action": "restart"}),
        json!({"action": "support_bundle"}),
        json!({"action": "install_pack", "url": "https://example.org/é", "sha256": "00"}),
    ]
    .map(|command| command.to_string().into())
    .into()
}
