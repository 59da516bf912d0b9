//! One request for a page: who asks, in which language, and with what.

use std::sync::{Arc, Mutex};

use anyhow::Context;
use axum::http::{HeaderMap, HeaderValue, Method, Uri, header};
use axum::response::Response;
use fundusgate_access::SessionId;
use fundusgate_catalogue::{Language, Text};
use fundusgate_config::Config;
use fundusgate_runtime::{Action, lock};
use fundusgate_services::http::Client;
use fundusgate_store::{Account, AuditEntry, Role, Store, StudyId};
use url::form_urlencoded;

use crate::answer::PageError;
use crate::site::Site;
use crate::upload::{Upload, UploadedFile};

/// The field and the cookie that choose a language.
pub const LANGUAGE: &str = "lang";

#[derive(Clone)]
pub struct Request {
    pub site: Site,
    pub client: Arc<Client>,
    pub method: Method,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub language: Language,
    pub session: SessionId,
    pub account: Option<Account>,
    /// The query of a GET, or the form of a POST.
    pub fields: Vec<(String, String)>,
    /// The form's file, which is not read until the handler asks for it.
    pub upload: Option<Arc<Mutex<Upload>>>,
}

impl Request {
    pub fn store(&self) -> &Store {
        &self.site.runtime.store
    }

    pub fn config(&self) -> &Config {
        &self.site.runtime.config
    }

    /// The token that this browser's forms must carry.
    pub fn csrf_token(&self) -> String {
        self.session.csrf_token(&self.store().derived_key("csrf"))
    }

    pub fn say(&self, text: Text) -> &'static str {
        text.of(self.language)
    }

    pub fn fill(&self, text: Text, values: &[&dyn std::fmt::Display]) -> String {
        text.fill(self.language, values)
    }

    /// Empty when it was not sent.
    pub fn field(&self, name: &str) -> &str {
        self.fields.iter().find(|(key, _)| key == name).map_or("", |(_, value)| value)
    }

    /// What a form shows: what was typed if it has just been sent, or else what is `saved`.
    pub fn typed_or<'a>(&'a self, name: &str, saved: &'a str) -> &'a str {
        if self.method == Method::POST { self.field(name) } else { saved }
    }

    pub fn ticked(&self, name: &str, value: &str) -> bool {
        self.fields.iter().any(|field| field.0 == name && field.1 == value)
    }

    /// The second part of the path: the 7 of `/patients/7/notes`.
    pub fn subject(&self) -> &str {
        self.uri.path().split('/').nth(2).unwrap_or_default()
    }

    pub fn id(&self) -> Result<i64, PageError> {
        self.subject().parse().map_err(|_| PageError::not_found())
    }

    /// Where a list that is read a page at a time goes on from.
    pub fn before(&self) -> i64 {
        self.field("before").parse().unwrap_or(i64::MAX)
    }

    /// This page's query with one field set.
    pub fn query_with(&self, name: &str, value: &str) -> String {
        let query = form_urlencoded::parse(self.uri.query().unwrap_or_default().as_bytes());
        let others = query.filter(|(key, _)| key != name && key != LANGUAGE);
        form_urlencoded::Serializer::new(String::new()).extend_pairs(others).append_pair(name, value).finish()
    }

    pub fn address_in(&self, language: Language) -> String {
        let path = if self.method == Method::POST { "/" } else { "" };
        format!("{path}?{}", self.query_with(LANGUAGE, language.code()))
    }

    /// Receives the form's file, if it has at most `largest` bytes. Blocks.
    pub fn file(&self, largest: u64) -> anyhow::Result<UploadedFile> {
        let mut upload = lock(self.upload.as_ref().context("no file was chosen")?);
        tokio::runtime::Handle::current().block_on(upload.file(largest))
    }

    /// Whether the visitor may do what is for this role. The demonstration's visitor may do everything.
    pub fn may_act_as(&self, role: Role) -> bool {
        self.account.as_ref().is_some_and(|account| self.site.demo || account.role.may_act_as(role))
    }

    pub fn account_name(&self) -> &str {
        self.account.as_ref().map_or("", |account| &account.name)
    }

    pub fn audit(&self, action: Action, study: Option<StudyId>, detail: &str) {
        self.audit_as(self.account_name(), action, study, detail);
    }

    pub fn audit_as(&self, account: &str, action: Action, study: Option<StudyId>, detail: &str) {
        let (account, host) = (account.to_owned(), self.client.host.to_string());
        let entry = AuditEntry { account, host, study, detail: detail.to_owned(), ..action.entry() };
        self.site.audit.record(action, vec![entry]);
    }
}

pub fn add_cookie(response: &mut Response, cookie: &str) {
    if let Ok(value) = HeaderValue::from_str(cookie) {
        response.headers_mut().append(header::SET_COOKIE, value);
    }
}
