//! The checksum that names a download, and a stored object.

use std::io::{self, Read};

use ring::digest::{Context, SHA256};

/// The SHA-256 of all that is left to read, in lower-case hexadecimal.
pub fn sha256(mut contents: impl Read) -> io::Result<String> {
    let (mut hash, mut buffer) = (Context::new(&SHA256), vec![0; 256 << 10]);
    loop {
        match contents.read(&mut buffer)? {
            0 => return Ok(hash.finish().as_ref().iter().map(|byte| format!("{byte:02x}")).collect()),
            length => hash.update(&buffer[..length]),
        }
    }
}
