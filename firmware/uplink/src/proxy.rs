//! An HTTP proxy. Only a configured one is used, whatever the environment says.

use std::path::PathBuf;

use fundusgate_text::read_secret;
use reqwest::ClientBuilder;
use url::Url;

use crate::{Error, Result, explain};

/// Where a proxy is, and how to sign in to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proxy {
    pub url: Url,
    /// A username, and the file that holds its password.
    pub sign_in: Option<(String, PathBuf)>,
}

/// An HTTP client that goes through `proxy`, or else through none.
pub fn http_client_via(proxy: Option<&Proxy>) -> Result<ClientBuilder> {
    let builder = reqwest::Client::builder()
        .no_proxy()
        // The default of 30 s would cut off a slow reader. The callers limit silence themselves.
        .tcp_user_timeout(None)
        .user_agent(concat!("fundusgate/", env!("CARGO_PKG_VERSION")));
    let Some(Proxy { url, sign_in }) = proxy else { return Ok(builder) };
    let mut proxy = reqwest::Proxy::all(url.clone()).map_err(|error| Error::ProxySetup(explain(&error)))?;
    if let Some((username, password_file)) = sign_in {
        proxy = proxy.basic_auth(username, &read_secret(password_file)?);
    }
    Ok(builder.proxy(proxy))
}
