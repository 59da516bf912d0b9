//! Results by UID, for a sender that has no other way to hear them. They name no patient.

use axum::Json;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use fundusgate_catalogue::advice;
use fundusgate_runtime::{Action, Runtime};
use fundusgate_screening::{Assessment, ImageResult, SCHEMA};
use fundusgate_store::{AuditEntry, Object, Origin, Result, StudyId};
use serde::Serialize;
use serde_json::{Value, json};
use tracing::warn;

use super::{RequestError, Server, admit, path_uid};

/// What was found under a UID, each with its study. There are several only when a UID was used twice.
type Found = Result<Vec<(StudyId, Value)>>;

#[derive(Serialize)]
struct StudyState<'a> {
    state: &'static str,
    study_instance_uid: &'a str,
    /// Only once it has settled.
    revision: Option<u32>,
    instruction: Option<String>,
    #[serde(flatten)]
    assessment: Option<&'a Assessment>,
    instances: Vec<InstanceState<'a>>,
}

#[derive(Serialize)]
#[serde(tag = "state", rename_all = "snake_case")]
enum InstanceState<'a> {
    Grading { sop_instance_uid: &'a str },
    Done(&'a ImageResult),
}

/// `GET /results/studies/{uid}`: a study's outcome, and its images' results.
pub async fn study_results(State(server): State<Server>, request: Request) -> Response {
    respond(server, request, "studies", studies).await
}

/// `GET /results/instances/{uid}`: one image's result.
pub async fn instance_results(State(server): State<Server>, request: Request) -> Response {
    respond(server, request, "instances", instances).await
}

async fn respond(
    Server { runtime, audit, .. }: Server,
    request: Request,
    key: &str,
    find: fn(&Runtime, &str) -> Found,
) -> Response {
    let (parts, _) = request.into_parts();
    let host = match admit(&runtime, &parts).await {
        Ok(host) => host,
        Err(refusal) => return refusal.into_response(),
    };
    let (store, uid) = (runtime.store.clone(), path_uid(&parts).unwrap_or_default());
    let look_up = move || {
        let audited = |(study, result)| {
            let entry =
                AuditEntry { host: host.to_string(), study: Some(study), ..Action::FetchedResult.entry() };
            audit.record(Action::FetchedResult, vec![entry]);
            result
        };
        Ok(find(&runtime, &uid)?.into_iter().map(audited).collect::<Vec<Value>>())
    };
    match store.run(move |_| look_up()).await {
        Ok(found) if found.is_empty() => {
            RequestError(StatusCode::NOT_FOUND, "the box has received nothing with that UID").into_response()
        }
        Ok(found) => {
            Json(json!({ "schema": SCHEMA, "regulator_cleared": false, key: found })).into_response()
        }
        Err(fault) => {
            warn!("cannot give {host} a result: {fault}");
            RequestError(StatusCode::SERVICE_UNAVAILABLE, "the box cannot read its store").into_response()
        }
    }
}

fn studies(runtime: &Runtime, uid: &str) -> Found {
    let language = runtime.language().unwrap_or_default();
    let describe = |id| {
        // Read first, so that the study's state covers every object listed.
        let objects = runtime.store.study_objects(id)?;
        let listed = runtime.store.listed_study(id)?;
        let assessment = listed.safe_assessment();
        let state = StudyState {
            state: listed.state(),
            study_instance_uid: uid,
            revision: listed.study.settled.then_some(listed.study.revision),
            instruction: assessment.map(|assessment| advice(assessment, language).instruction),
            assessment,
            instances: objects.iter().filter_map(instance_state).collect(),
        };
        Ok((id, serde_json::to_value(state)?))
    };
    runtime.store.studies_with_uid(uid)?.into_iter().map(|study| describe(study.id)).collect()
}

fn instances(runtime: &Runtime, uid: &str) -> Found {
    let objects = runtime.store.objects_with_uid(uid)?;
    let states = objects.iter().filter_map(|object| Some((object.study_id, instance_state(object)?)));
    states.map(|(study, state)| Ok((study, serde_json::to_value(state)?))).collect()
}

fn instance_state(object: &Object) -> Option<InstanceState<'_>> {
    let waiting = InstanceState::Grading { sop_instance_uid: &object.sop_instance_uid };
    (object.origin == Origin::Camera).then(|| object.result.as_ref().map_or(waiting, InstanceState::Done))
}
