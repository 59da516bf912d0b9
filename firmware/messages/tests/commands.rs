use std::convert::Infallible;

use fundusgate_messages::{Action, Address, Command, Download, FleetKey, Refusal};
use ring::signature::{Ed25519KeyPair, KeyPair};
use serde_json::{Value, json};

const HERE: Address = Address { device: "clinic-017", id: "42" };

fn key(seed: u8) -> (Ed25519KeyPair, FleetKey) {
    let pair = Ed25519KeyPair::from_seed_unchecked(&[seed; 32]).expect("any seed makes a key");
    let public = FleetKey(pair.public_key().as_ref().try_into().expect("32 bytes"));
    (pair, public)
}

fn sign(command: Command) -> Command {
    let Ok(signed) =
        command.signed(HERE, |bytes| Ok::<_, Infallible>(key(1).0.sign(bytes).as_ref().to_vec()));
    signed
}

fn open(command: &Value, address: Address) -> Result<Command, Refusal> {
    Command::open(format!("{command:#}").as_bytes(), address, &[key(2).1, key(1).1])
}

#[test]
fn every_action_opens_when_signed_and_only_ping_when_not() {
    let download = Download { url: "https://example.org/é".into(), sha256: "00".into() };
    for action in [
        Action::Ping,
        Action::Retry { destination: None },
        Action::Resend { study_instance_uid: "1.2".into(), destination: Some("pacs".into()) },
        Action::Regrade { study_instance_uid: None },
        Action::Restart {},
        Action::InstallBundle(download.clone()),
        Action::InstallPack(download),
        Action::SupportBundle {},
    ] {
        let unsigned = Command::from(action.clone());
        let expected = if action == Action::Ping { Ok(unsigned.clone()) } else { Err(Refusal::Unsigned) };
        assert_eq!(open(&json!(unsigned), HERE), expected);
        let signed = sign(unsigned);
        assert_eq!(open(&json!(signed), HERE), Ok(signed));
    }
}

#[test]
fn a_signature_binds_the_box_the_id_and_every_field() {
    let good = json!(sign(Command {
        issued: Some("2027-01-01T00:00:00Z".parse().unwrap()),
        expires: Some("2027-01-02T00:00:00Z".parse().unwrap()),
        ..Action::Retry { destination: Some("pacs".into()) }.into()
    }));
    assert!(open(&good, HERE).is_ok());
    for (device, id) in [("clinic-018", "42"), ("clinic-017", "43"), ("clinic-0174", "2")] {
        assert_eq!(open(&good, Address { device, id }), Err(Refusal::BadSignature));
    }
    for (field, value) in [
        ("action", Some(json!("restart"))),
        ("destination", Some(json!("cloud"))),
        ("destination", None),
        ("expires", Some(json!("2037-01-02T00:00:00Z"))),
        ("expires", None),
        ("issued", None),
        ("more", Some(json!(1))),
        ("signature", Some(json!(""))),
        ("signature", Some(json!(7))),
    ] {
        let mut changed = good.as_object().unwrap().clone();
        changed.remove(field);
        changed.extend(value.map(|value| (field.to_owned(), value)));
        assert_eq!(open(&changed.into(), HERE), Err(Refusal::BadSignature), "{field}");
    }
    let payload = good.to_string();
    assert_eq!(Command::open(payload.as_bytes(), HERE, &[key(2).1]), Err(Refusal::BadSignature));
    assert_eq!(Command::open(payload.as_bytes(), HERE, &[]), Err(Refusal::NoKey));
}
