//! Just enough of an MQTT broker to acknowledge one box, and to say what it publishes.

use bytes::BytesMut;
use fundusgate_catalogue::{Language, advice, list};
use fundusgate_screening::{ImageResult, StudyResult};
use rumqttc::mqttbytes::{self, QoS};
use rumqttc::{ConnAck, ConnectReturnCode, Packet, PubAck, Publish, SubAck, SubscribeReasonCode};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

const LARGEST_PACKET: usize = 1 << 20;

/// Takes every MQTT connection that comes to this port.
pub async fn serve(listener: TcpListener) {
    while let Ok((stream, _)) = listener.accept().await {
        tokio::spawn(converse(stream));
    }
}

async fn converse(mut stream: TcpStream) -> anyhow::Result<()> {
    let (mut heard, mut said) = (BytesMut::new(), BytesMut::new());
    while stream.read_buf(&mut heard).await? > 0 {
        loop {
            let reply = match Packet::read(&mut heard, LARGEST_PACKET) {
                Ok(Packet::Connect(_)) => Packet::ConnAck(ConnAck::new(ConnectReturnCode::Success, false)),
                Ok(Packet::Subscribe(request)) => {
                    let granted = vec![SubscribeReasonCode::Success(QoS::AtLeastOnce); request.filters.len()];
                    Packet::SubAck(SubAck::new(request.pkid, granted))
                }
                Ok(Packet::Publish(message)) => {
                    if let Some(summary) = summarise(&message) {
                        println!("broker   got {summary}");
                    }
                    Packet::PubAck(PubAck::new(message.pkid))
                }
                Ok(Packet::PingReq) => Packet::PingResp,
                Err(mqttbytes::Error::InsufficientBytes(_)) => break,
                Ok(_) | Err(_) => return Ok(()),
            };
            reply.write(&mut said, LARGEST_PACKET)?;
            stream.write_all_buf(&mut said).await?;
        }
    }
    Ok(())
}

fn summarise(message: &Publish) -> Option<String> {
    match message.topic.rsplit_once("/result/")?.1 {
        "image" => {
            let image: ImageResult = serde_json::from_slice(&message.payload).ok()?;
            let findings = [
                image.dr.map(|grade| format!("DR {grade}")),
                image.dme.map(|grade| format!("DME {grade}")),
                Some(list(&image.reasons, Language::English)).filter(|reasons| !reasons.is_empty()),
            ];
            let findings: String = findings.into_iter().flatten().map(|each| format!(", {each}")).collect();
            Some(format!("result/image: {} eye, {}{findings}", image.eye, image.status))
        }
        _ => {
            let StudyResult { assessment, .. } = serde_json::from_slice(&message.payload).ok()?;
            let instruction = advice(&assessment, Language::English).instruction;
            Some(format!("result/study: {} ({instruction})", assessment.outcome))
        }
    }
}
