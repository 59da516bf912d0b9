//! An archive that says what it is sent, and keeps none of it.

use std::time::Duration;

use bytesize::ByteSize;
use fundusgate_dimse::{Incoming, Offer, Operation, Result, Roles, Status, Syntaxes};
use tokio::net::{TcpListener, TcpStream};

const SILENCE: Duration = Duration::from_secs(120);

/// Takes every C-STORE that comes to this port.
pub async fn serve(listener: TcpListener) {
    while let Ok((stream, _)) = listener.accept().await {
        tokio::spawn(receive(stream));
    }
}

async fn receive(stream: TcpStream) -> Result<()> {
    let incoming = Incoming::read(stream, SILENCE).await?;
    let mut association = incoming.accept(SILENCE, |_| Offer::Accept(Syntaxes::Any, Roles::USER)).await?;
    while let Some(request) = association.receive().await? {
        if request.command.operation == Operation::Store {
            let mut size = 0;
            while let Some(chunk) = association.read_chunk().await? {
                size += chunk.len() as u64;
            }
            println!("archive  got {} ({})", request.command.sop_instance, ByteSize(size));
        }
        association.send(&request.context, &request.command.response(Status::SUCCESS), None).await?;
    }
    Ok(())
}
