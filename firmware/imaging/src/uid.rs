//! UIDs under the 2.25 root, which is a UUID as a number and needs no registration.

use ring::digest::{SHA256, digest};

/// A random UID.
pub fn new_uid() -> String {
    from_uuid(rand::random(), 4)
}

/// The same UID for the same seed, so that work repeated after a crash makes the same object.
pub fn derived_uid(seed: &[u8]) -> String {
    let bits =
        digest(&SHA256, seed).as_ref().iter().take(16).fold(0, |bits, &byte| bits << 8 | u128::from(byte));
    from_uuid(bits, 8)
}

fn from_uuid(bits: u128, version: u128) -> String {
    let free = !(0xF << 76 | 0b11 << 62);
    format!("2.25.{}", bits & free | version << 76 | 0b10 << 62)
}
