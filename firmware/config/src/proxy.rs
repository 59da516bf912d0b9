use std::path::PathBuf;

use serde::Deserialize;
use url::Url;

/// An HTTP proxy: its address, or a table that holds a sign-in too.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Proxy(pub fundusgate_uplink::Proxy);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    url: String,
    username: Option<String>,
    password_file: Option<PathBuf>,
}

impl TryFrom<toml::Value> for Proxy {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let Table { url, username, password_file } = match value {
            toml::Value::String(url) => Table { url, username: None, password_file: None },
            table => table.try_into().map_err(|error: toml::de::Error| error.message().to_owned())?,
        };
        let url = Url::parse(&url).ok().filter(|url| url.scheme() == "http" && url.path() == "/");
        let url = url.ok_or("write the proxy as http://host:port")?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err(
                "the proxy's url holds a sign-in: write { url, username, password_file } instead".into()
            );
        }
        if username.is_some() != password_file.is_some() {
            return Err("the proxy's username and password_file go together".into());
        }
        Ok(Self(fundusgate_uplink::Proxy { url, sign_in: username.zip(password_file) }))
    }
}
