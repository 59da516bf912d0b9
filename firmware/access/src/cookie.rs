//! The secret that a browser holds, and the tokens that follow from it.

use ring::digest::{SHA256, digest};
use ring::hmac;

/// A browser's secret. Every browser has one, as the sign-in form needs a CSRF token too.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SessionId([u8; 32]);

impl SessionId {
    /// One that nobody has seen.
    pub fn random() -> Self {
        Self(rand::random())
    }

    /// The token that this browser's forms carry.
    pub fn csrf_token(&self, key: &[u8]) -> String {
        hex::encode(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), &self.0))
    }
}

/// The cookie that carries a [`SessionId`].
#[derive(Clone, Copy)]
pub struct Cookie {
    pub name: &'static str,
    /// The page is served by HTTPS.
    pub secure: bool,
}

impl Cookie {
    /// The session that a Cookie header names.
    pub fn find(self, header: &str) -> Option<SessionId> {
        hex::decode(cookie_value(header, self.name)?).ok()?.try_into().ok().map(SessionId)
    }

    /// The value of a Set-Cookie header.
    pub fn header(self, id: &SessionId) -> String {
        let secure = if self.secure { "; Secure" } else { "" };
        format!("{}={}; Path=/; HttpOnly; SameSite=Lax{secure}", self.name, hex::encode(id.0))
    }
}

/// The value of the named cookie in a Cookie header.
pub fn cookie_value<'a>(header: &'a str, name: &str) -> Option<&'a str> {
    header.split(';').find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
}

/// Whether two secrets are equal. It compares hashes, so the time does not tell how much of a guess was right.
pub fn same_secret(given: &str, secret: &str) -> bool {
    digest(&SHA256, given.as_bytes()).as_ref() == digest(&SHA256, secret.as_bytes()).as_ref()
}
