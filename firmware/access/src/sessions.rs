//! Sessions. They are timed on the monotonic clock and kept only in memory, so a wrong date cannot
//! prolong one, a full disk cannot prevent one, and a restart ends them all.

use std::collections::HashMap;
use std::time::Instant;

use fundusgate_store::{Account, Store};
use ring::hmac;

use crate::config::Web;
use crate::daemon::Context;

const MOST_SESSIONS: usize = 200;

/// A browser's cookie. Every browser has one, as the sign-in form needs a CSRF token too.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Ticket([u8; 32]);

impl Ticket {
    pub fn new() -> Self {
        Self(rand::random())
    }

    pub fn parse(cookie: &str) -> Option<Self> {
        hex::decode(cookie).ok()?.try_into().ok().map(Self)
    }

    /// Two names, because a browser lets no plain page replace a cookie that HTTPS has set.
    pub fn cookie_name(context: &Context) -> &'static str {
        if context.config.web.cert_file.is_some() { "__Host-fundusgate" } else { "fundusgate" }
    }

    pub fn cookie(&self, context: &Context) -> String {
        let secure = if context.config.web.cert_file.is_some() { "; Secure" } else { "" };
        format!(
            "{}={}; Path=/; HttpOnly; SameSite=Lax{secure}",
            Self::cookie_name(context),
            hex::encode(self.0)
        )
    }

    pub fn csrf_token(&self, store: &Store) -> String {
        hex::encode(hmac::sign(&csrf_key(store), &self.0))
    }

    pub fn accepts(&self, store: &Store, csrf_token: &str) -> bool {
        hex::decode(csrf_token).is_ok_and(|tag| hmac::verify(&csrf_key(store), &self.0, &tag).is_ok())
    }
}

fn csrf_key(store: &Store) -> hmac::Key {
    hmac::Key::new(hmac::HMAC_SHA256, &store.derived_key("csrf"))
}

struct Session {
    account: Account,
    began: Instant,
    used: Instant,
}

#[derive(Default)]
pub struct Sessions(HashMap<Ticket, Session>);

impl Sessions {
    /// The ticket is new, so one that was planted before the sign-in is worth nothing after it.
    pub fn begin(&mut self, account: Account) -> Ticket {
        if self.0.len() >= MOST_SESSIONS {
            let stalest = self.0.values().map(|session| session.used).min();
            self.0.retain(|_, session| Some(session.used) != stalest);
        }
        let (ticket, now) = (Ticket::new(), Instant::now());
        self.0.insert(ticket.clone(), Session { account, began: now, used: now });
        ticket
    }

    /// The account as it was at sign-in, if the session is still good.
    pub fn holder(&mut self, ticket: &Ticket, settings: &Web) -> Option<Account> {
        self.0.retain(|_, session| {
            session.began.elapsed() < settings.session_length
                && session.used.elapsed() < settings.session_idle
        });
        let session = self.0.get_mut(ticket)?;
        session.used = Instant::now();
        Some(session.account.clone())
    }

    pub fn end(&mut self, ticket: &Ticket) {
        self.0.remove(ticket);
    }
}
