//! Health for Prometheus. It holds no patient data, so it needs no sign-in.

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use fundusgate_messages::metrics::{MEDIA_TYPE, Metrics};
use fundusgate_messages::{Clock, Health};

use crate::site::{Lane, Site};

pub async fn show(State(Site { runtime, vitals, state, .. }): State<Site>) -> Response {
    let turn = state.lanes.get(Lane::Metrics).acquire_owned().await;
    let render = move || {
        let _turn = turn;
        vitals.health(&runtime).map(|health| render(runtime.config.device.id.as_str(), &health))
    };
    match tokio::task::spawn_blocking(render).await {
        Ok(Ok(text)) => ([(header::CONTENT_TYPE, MEDIA_TYPE)], text).into_response(),
        _ => (StatusCode::SERVICE_UNAVAILABLE, "the store cannot be read\n").into_response(),
    }
}

fn render(device: &str, health: &Health) -> String {
    let Health { disk, counts, restarts, messages, model, .. } = health;
    let mut metrics = Metrics::default();
    let model_name =
        model.as_ref().map(|model| format!("{} {}", model.name, model.version)).unwrap_or_default();
    let slot = health.slot.as_deref().unwrap_or_default();
    metrics.gauge("fundusgate_info", "The box, its firmware, slot and model.").sample(
        &[("box", device), ("version", &health.version), ("slot", slot), ("model", &model_name)],
        1.0,
    );
    metrics.counter("fundusgate_restarts_total", "Restarts, by how the run before ended.");
    metrics.sample(&[("stop", "clean")], f64::from(restarts.total.saturating_sub(restarts.unclean)));
    metrics.sample(&[("stop", "unclean")], f64::from(restarts.unclean));

    let number = |count: u64| Some(count as f64);
    let age = |seconds: Option<i64>| Some(seconds.unwrap_or(0) as f64);
    for (name, help, value) in [
        ("fundusgate_uptime_seconds", "Since the daemon started.", health.uptime_seconds.and_then(number)),
        (
            "fundusgate_model_loaded",
            "1 once the model has given its known answer.",
            number(model.is_some().into()),
        ),
        (
            "fundusgate_clock_wrong",
            "1 when the date cannot be right.",
            number((health.clock == Clock::Wrong).into()),
        ),
        ("fundusgate_temperature_celsius", "Of the processor.", health.temperature_celsius),
        ("fundusgate_disk_size_bytes", "Of the store's disk.", number(disk.total_bytes)),
        ("fundusgate_disk_free_bytes", "On the store's disk.", number(disk.free_bytes)),
        ("fundusgate_stored_bytes", "Of the objects that still have their file.", number(disk.stored_bytes)),
        ("fundusgate_stored_objects", "Objects that still have their file.", number(counts.objects)),
        ("fundusgate_studies", "Studies in the index.", number(counts.studies)),
        ("fundusgate_awaiting_grading", "Objects without a result yet.", number(counts.awaiting_grading)),
        ("fundusgate_uid_conflicts", "Objects that share a UID with another.", number(counts.uid_conflicts)),
        ("fundusgate_messages_waiting", "Messages that the broker has not taken.", number(messages.waiting)),
        (
            "fundusgate_oldest_message_seconds",
            "The age of the oldest of those.",
            age(messages.oldest_seconds),
        ),
        (
            "fundusgate_oldest_undelivered_seconds",
            "The age of the oldest object owed.",
            age(health.oldest_undelivered_seconds),
        ),
    ] {
        metrics.gauge(name, help).sample(&[], value);
    }

    metrics.gauge("fundusgate_deliveries", "Objects by destination and state.");
    for each in &health.destinations {
        let states = [
            ("waiting", each.queue.waiting),
            ("parked", each.parked),
            ("delivered", each.delivered),
            ("skipped", each.skipped),
        ];
        for (state, count) in states {
            metrics.sample(&[("destination", &each.name), ("state", state)], number(count));
        }
    }
    metrics.gauge("fundusgate_camera_ungradable_ratio", "Of the camera's latest photographs.");
    for camera in &health.cameras {
        metrics.sample(&[("camera", &camera.name)], camera.ungradable_rate);
    }
    metrics.gauge("fundusgate_camera_referral_ratio", "Of the camera's latest photographs that were graded.");
    for camera in &health.cameras {
        metrics.sample(&[("camera", &camera.name)], camera.referral_rate);
    }
    metrics.gauge("fundusgate_fault", "1 for each part that has a fault.");
    for fault in &health.faults {
        metrics.sample(&[("part", &fault.name)], 1.0);
    }
    metrics.finish()
}
