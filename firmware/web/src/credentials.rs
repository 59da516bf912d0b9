//! User names and passwords. Hashing takes 19 MiB and a good part of a second on a box, and blocks.

use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use fundusgate_catalogue::{Text, access};

/// The name as it is kept: a phone's keyboard adds capitals and spaces unasked.
pub fn account_name(typed: &str) -> Result<String, Text> {
    let name = typed.trim().to_lowercase();
    let allowed = |c: char| c.is_alphanumeric() || ".-_@".contains(c);
    let fits = (1..=40).contains(&name.chars().count()) && name.chars().all(allowed);
    if fits { Ok(name) } else { Err(access::BAD_USER_NAME) }
}

pub fn hash_password(password: &str, repeated: &str) -> Result<String, Text> {
    if !(10..=200).contains(&password.chars().count()) {
        return Err(access::BAD_PASSWORD);
    }
    if password != repeated {
        return Err(access::PASSWORDS_DIFFER);
    }
    let hash = Argon2::default().hash_password(password.as_bytes());
    hash.map(|hash| hash.to_string()).map_err(|_| access::BAD_PASSWORD)
}

/// Takes as long without a hash as with one, so that the time does not tell which accounts exist.
pub fn is_password(password: &str, hash: Option<&str>) -> bool {
    match hash {
        Some(hash) => Argon2::default().verify_password(password.as_bytes(), hash).is_ok(),
        None => {
            std::hint::black_box(Argon2::default().hash_password(password.as_bytes()).is_ok());
            false
        }
    }
}
