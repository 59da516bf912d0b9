use std::time::Duration;

use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::error::explain;
use crate::tls::ClientTls;
use crate::{DicomUrl, Error, Result};

pub(crate) const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

pub trait Stream: AsyncRead + AsyncWrite + Send + Sync + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Sync + Unpin> Stream for T {}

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
    open: impl Future<Output = std::io::Result<impl Stream + 'static>>,
    url: &DicomUrl,
    tls: &ClientTls,
) -> Result<BoxedStream> {
    let connector = url.tls.then(|| tls.config()).transpose()?.map(TlsConnector::from);
    let connect = async {
        let tcp = open.await?;
        let Some(connector) = connector else { return Ok(Box::new(tcp) as BoxedStream) };
        let name = ServerName::try_from(url.host.clone()).map_err(std::io::Error::other)?;
        Ok::<BoxedStream, std::io::Error>(Box::new(connector.connect(name, tcp).await?))
    };
    let cause = match tokio::time::timeout(CONNECT_TIMEOUT, connect).await {
        Ok(Ok(stream)) => return Ok(stream),
        Ok(Err(error)) => explain(&error),
        Err(_) => format!("no answer in {} s: check the network and firewall", CONNECT_TIMEOUT.as_secs()),
    };
    Err(Error::new(format!("cannot connect to {}: {cause}", url.address())))
}
