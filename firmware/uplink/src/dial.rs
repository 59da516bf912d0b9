//! Opens a TCP connection, with TLS where the URL asks for it.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use rustls::ClientConfig;
use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::tls::ClientTls;
use crate::{DicomUrl, Error, Result, explain};

pub(crate) const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

/// A connection that bytes can be read from and written to.
pub trait Stream: AsyncRead + AsyncWrite + Send + Sync + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Sync + Unpin> Stream for T {}

/// A connection of any kind, with or without TLS.
pub type BoxedStream = Box<dyn Stream>;

/// Connects to a DICOM peer. `tls` is used only for `dicoms://`.
pub async fn dial(url: &DicomUrl, tls: &ClientTls) -> Result<BoxedStream> {
    let open = async {
        let tcp = TcpStream::connect((url.host.as_str(), url.port)).await?;
        tcp.set_nodelay(true)?;
        Ok(tcp)
    };
    dial_by(open, url, tls).await
}

/// Like [`dial`], over the connection that `open` makes.
pub async fn dial_by(
    open: impl Future<Output = io::Result<impl Stream + 'static>>,
    url: &DicomUrl,
    tls: &ClientTls,
) -> Result<BoxedStream> {
    let config = url.tls.then(|| tls.config()).transpose()?;
    let connect = async { start_tls(open.await?, &url.host, config).await };
    match tokio::time::timeout(CONNECT_TIMEOUT, connect).await {
        Ok(Ok(stream)) => Ok(stream),
        Ok(Err(error)) => Err(Error::Connect { peer: url.address(), cause: explain(&error) }),
        Err(_) => Err(Error::ConnectTimeout { peer: url.address(), waited: CONNECT_TIMEOUT }),
    }
}

/// Makes the TLS handshake with `host`. Without a `config`, the connection stays as it is.
pub(crate) async fn start_tls(
    tcp: impl Stream + 'static,
    host: &str,
    config: Option<Arc<ClientConfig>>,
) -> io::Result<BoxedStream> {
    let Some(config) = config else { return Ok(Box::new(tcp)) };
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    Ok(Box::new(TlsConnector::from(config).connect(name, tcp).await?))
}
