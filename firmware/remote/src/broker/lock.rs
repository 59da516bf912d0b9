//! A broker throws a client off when another connects under its name. So the daemon and `doctor` take
//! turns, by a lock on a file that also says which settings the daemon is connected with.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use fundusgate_config::{Config, Mqtt};
use fundusgate_store::sha256;
use tokio::time::{sleep, timeout};

/// How often to try the lock while the other has it.
pub const POLL: Duration = Duration::from_millis(100);
/// Longer than a test takes. One that hangs must not keep results from leaving.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// What the daemon is doing with the broker.
pub enum Daemon {
    /// It is not connected, and will wait for as long as this file is open.
    Away { _lock: Option<File> },
    /// It is connected, or connecting, with these very settings.
    Same,
    /// With the same broker and certificate, but not the other settings.
    SameCertificate,
    /// With others, or there is no telling.
    Other,
}

/// For the daemon to keep while it is connected. It connects all the same on a disk that takes no writes.
pub async fn hold(config: &Config, mqtt: &Mqtt) -> Option<File> {
    let writable = OpenOptions::new().append(true).create(true).open(path(config));
    let mut file = writable.or_else(|_| File::open(path(config))).ok()?;
    let turn = async {
        while matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            sleep(POLL).await;
        }
    };
    timeout(LONGEST_WAIT, turn).await.ok()?;
    let settings = digests(config, mqtt).concat();
    if !fs::read_to_string(path(config)).is_ok_and(|earlier| earlier == settings) {
        let _ = file.set_len(0).and_then(|()| file.write_all(settings.as_bytes()));
    }
    Some(file)
}

/// Never makes the file, as it would then belong to whoever ran the test.
pub fn daemon(config: &Config, mqtt: &Mqtt, is_running: bool) -> Daemon {
    let file = match File::open(path(config)) {
        Ok(file) => file,
        Err(cause) if cause.kind() == io::ErrorKind::NotFound && !is_running => {
            return Daemon::Away { _lock: None };
        }
        Err(_) => return Daemon::Other,
    };
    if file.try_lock().is_ok() {
        return Daemon::Away { _lock: Some(file) };
    }
    let (in_use, [identity, rest]) = (io::read_to_string(file).unwrap_or_default(), digests(config, mqtt));
    match in_use.strip_prefix(&identity) {
        Some(others) if others == rest => Daemon::Same,
        Some(_) if mqtt.cert_file.is_some() => Daemon::SameCertificate,
        _ => Daemon::Other,
    }
}

fn path(config: &Config) -> PathBuf {
    config.device.data_dir.join("broker.lock")
}

/// Of the broker and certificate, and of the other settings. A file counts by what it holds.
fn digests(config: &Config, mqtt: &Mqtt) -> [String; 2] {
    let [certificate, others @ ..] = [&mqtt.cert_file, &mqtt.key_file, &mqtt.ca_file, &mqtt.password_file]
        .map(|path| path.as_ref().and_then(|path| File::open(path).and_then(sha256).ok()));
    let names = (config.device.id.as_str(), &mqtt.client_id, &mqtt.username);
    [format!("{} {certificate:?}", mqtt.url), format!("{:?}", (names, others, mqtt.keep_alive, mqtt.retain))]
        .map(|settings| sha256(settings.as_bytes()).unwrap_or_default())
}
