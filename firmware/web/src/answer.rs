//! What a page's handler returns.

use std::time::Duration;

use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use fundusgate_catalogue::{Language, Text, page};
use maud::Markup;

/// Keeps a burst of images from redrawing a page for each write.
pub const PROMPT: Duration = Duration::from_millis(200);

pub type Reply = Result<Answer, PageError>;

pub enum Answer {
    Page(Page),
    Other(Response),
}

pub struct Page {
    /// Never a patient's name: titles end up in the browser's history.
    pub title: Text,
    pub status: StatusCode,
    pub body: Markup,
    /// For a page that keeps itself current, the least time between two looks at the store.
    pub live: Option<Duration>,
}

impl Answer {
    pub fn page(title: Text, body: Markup) -> Reply {
        Self::form(title, None, body)
    }

    /// A form, shown again with the status of its refusal if there is one.
    pub fn form(title: Text, refusal: Option<&PageError>, body: Markup) -> Reply {
        let status = refusal.map_or(StatusCode::OK, |refusal| refusal.status);
        Ok(Self::Page(Page { title, status, body, live: None }))
    }

    /// The whole body is replaced when it changes, so it must hold nothing to type into.
    pub fn live(title: Text, pace: Duration, body: Markup) -> Reply {
        Ok(Self::Page(Page { title, status: StatusCode::OK, body, live: Some(pace) }))
    }

    pub fn redirect(path: &str) -> Reply {
        Ok(Self::Other(Redirect::to(path).into_response()))
    }

    pub fn file(media_type: &str, disposition: &str, content: impl Into<Body>) -> Reply {
        let headers = [(header::CONTENT_TYPE, media_type), (header::CONTENT_DISPOSITION, disposition)];
        Ok(Self::Other((headers, content.into()).into_response()))
    }
}

/// Why a request was not done, in words for the user.
#[derive(Debug)]
pub struct PageError {
    pub status: StatusCode,
    text: Text,
    /// Fills the text's blank.
    detail: Option<String>,
}

impl PageError {
    pub fn new(status: StatusCode, text: Text) -> Self {
        Self { status, text, detail: None }
    }

    pub fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, page::NOT_FOUND)
    }

    /// Something that the user typed cannot be used.
    pub fn invalid(text: Text) -> Self {
        Self::new(StatusCode::BAD_REQUEST, text)
    }

    pub fn with(self, detail: impl std::fmt::Display) -> Self {
        Self { detail: Some(format!("{detail:#}")), ..self }
    }

    pub fn words(&self, language: Language) -> String {
        match &self.detail {
            Some(detail) => self.text.fill(language, &[detail]),
            None => self.text.of(language).to_owned(),
        }
    }
}

impl From<anyhow::Error> for PageError {
    fn from(fault: anyhow::Error) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, page::FAILED).with(fault)
    }
}

impl From<fundusgate_store::Error> for PageError {
    fn from(fault: fundusgate_store::Error) -> Self {
        match fault {
            fundusgate_store::Error::NotFound(_) => Self::not_found(),
            fault => anyhow::Error::from(fault).into(),
        }
    }
}
