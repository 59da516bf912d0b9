use std::sync::Arc;

use fundusgate_camera_port::Arrival;

use crate::{dicom, http};

/// Returns what hands each connection on the camera's port to the server that it called.
pub fn from_camera_port(dicom: dicom::Server, http: Arc<http::Server>) -> impl Fn(Arrival) {
    // The DICOM stage reports a certificate that cannot be used.
    let tls = dicom.runtime.config.dicom.tls.as_ref().and_then(|tls| dicom::tls_acceptor(tls).ok());
    move |Arrival { stream, peer, port }| {
        let (config, host) = (&dicom.runtime.config, (*peer.ip()).into());
        let is_secure = config.dicom.tls.as_ref().is_some_and(|tls| port == tls.listen.port());
        if port == config.web.listen.port() {
            http.serve_connection(Box::new(stream), host);
        } else if port == config.dicom.listen.port() {
            tokio::spawn(dicom::serve(dicom.clone(), stream, host, None));
        } else if is_secure && tls.is_some() {
            tokio::spawn(dicom::serve(dicom.clone(), stream, host, tls.clone()));
        }
    }
}
