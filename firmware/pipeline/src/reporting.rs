//! Makes each study revision's reports, in the forms that some destination wants.
//!
//! A report's UIDs follow from the revision, so work repeated after a crash adds nothing twice.

use anyhow::Context as _;
use chrono::Local;
use fundusgate_catalogue::Language;
use fundusgate_config::{Config, ReportKind};
use fundusgate_imaging::{Header, derived_uid, file_header, read_header};
use fundusgate_reports::{Handout, Identity, Image, Kind, Report, Signed};
use fundusgate_runtime::{Part, Runtime, disk};
use fundusgate_screening::DecidedBy;
use fundusgate_store::{
    Evidence, NewObject, Object, Origin, ReportJob, SetAside, SignedGrades, Store, Study, StudyId,
};
use tracing::{info, warn};

use crate::intake::{self, Announced};

const MOST_ATTEMPTS: u32 = 3;

enum ReportError {
    /// The disk or the store. It may pass, and does not count against the report.
    Transient(anyhow::Error),
    Permanent(anyhow::Error),
}

impl From<fundusgate_store::Error> for ReportError {
    fn from(cause: fundusgate_store::Error) -> Self {
        match cause {
            fundusgate_store::Error::Record(_) | fundusgate_store::Error::NotFound(_) => {
                Self::Permanent(cause.into())
            }
            _ => Self::Transient(cause.into()),
        }
    }
}

/// The stage. It reports each revision in turn, and stores the reports as objects.
pub async fn run(runtime: Runtime) -> anyhow::Result<()> {
    let mut changes = runtime.store.changes();
    while !runtime.stop.is_cancelled() {
        match report_next(&runtime).await {
            Ok(true) => {}
            Ok(false) => _ = runtime.stop.run_until_cancelled(changes.next()).await,
            Err(fault) => runtime.pause_after(Part::Reports, fault).await,
        }
    }
    Ok(())
}

/// The latest revision's page, for printing. Blocks.
pub fn pdf(runtime: &Runtime, study: StudyId, language: Language) -> anyhow::Result<Vec<u8>> {
    let study = runtime.store.study(study)?;
    let report = describe(&runtime.store, &runtime.config, &study, study.revision, language)?;
    Ok(report.pdf_with(&handout(&runtime.store, &runtime.config, &study, &report)?)?)
}

/// Says whether there was a revision to report.
async fn report_next(runtime: &Runtime) -> anyhow::Result<bool> {
    let Some(job) = runtime.store.run(Store::start_report).await? else { return Ok(false) };
    let ReportJob { study_id, revision, attempts } = job;
    let (owned, work) = (runtime.clone(), job.clone());
    let made = match attempts {
        ..=MOST_ATTEMPTS => tokio::task::spawn_blocking(move || store_reports(&owned, &work)).await.ok(),
        _ => None,
    };
    let fault = match made
        .unwrap_or_else(|| Err(ReportError::Permanent(anyhow::anyhow!("making it crashed"))))
    {
        Ok(()) => None,
        Err(ReportError::Transient(fault)) => {
            runtime.store.run(move |store| store.abandon_report(&job)).await?;
            return Err(fault);
        }
        Err(ReportError::Permanent(fault)) if attempts < MOST_ATTEMPTS => {
            warn!("study {study_id}, revision {revision}: {fault:#}");
            return Ok(true);
        }
        Err(ReportError::Permanent(fault)) => Some(format!(
            "gave up on a report of study {study_id}, revision {revision} ({fault:#}). Its images and result are \
             delivered all the same"
        )),
    };
    runtime.store.run(move |store| store.finish_report(&job)).await?;
    runtime.report(Part::Reports, fault).await;
    Ok(true)
}

/// A form that cannot be made does not keep the others back.
fn store_reports(runtime: &Runtime, job: &ReportJob) -> Result<(), ReportError> {
    let (store, config) = (&runtime.store, &*runtime.config);
    let kinds = wanted(config);
    if kinds.is_empty() {
        return Ok(());
    }
    let study = store.study(job.study_id)?;
    let report = describe(store, config, &study, job.revision, runtime.language().unwrap_or_default())?;
    let stored: Vec<_> =
        kinds.into_iter().map(|kind| store_report(store, config, &study, &report, kind)).collect();
    stored.into_iter().collect()
}

/// A report names the patient, so a destination that de-identifies gets none.
fn wanted(config: &Config) -> Vec<Kind> {
    let identified = || config.destinations.iter().filter(|destination| destination.deidentify.is_none());
    let kinds = [
        (ReportKind::Sr, Kind::StructuredReport),
        (ReportKind::Pdf, Kind::Pdf),
        (ReportKind::Image, Kind::Picture),
    ];
    let is_wanted = |name| identified().any(|destination| destination.reports.contains(&name));
    kinds.into_iter().filter_map(|(name, kind)| is_wanted(name).then_some(kind)).collect()
}

fn store_report(
    store: &Store,
    config: &Config,
    study: &Study,
    report: &Report,
    kind: Kind,
) -> Result<(), ReportError> {
    let (class, details) = (kind.sop_class_uid(), &study.details);
    let series = if study.part == 0 { "series".into() } else { format!("series of part {}", study.part) };
    let series_uid = uid(store, &[&series, &details.study_uid, &details.patient_id, class]);
    let earlier: Vec<Object> =
        store.study_objects(study.id)?.into_iter().filter(|object| object.series_uid == series_uid).collect();
    // With the outcome in it, a revision that is counted anew in a rebuilt index cannot reuse a UID for other words.
    let said = serde_json::to_string(&report.assessment).map_err(fundusgate_store::Error::from)?;
    let sop_instance_uid = uid(store, &["instance", &series_uid, &report.revision.to_string(), &said]);
    if earlier.iter().any(|object| object.sop_instance_uid == sop_instance_uid) {
        return Ok(());
    }
    let replaces = earlier.last().map(|object| object.sop_instance_uid.clone());
    let identity = Identity { device_uid: uid(store, &["device"]), series_uid, sop_instance_uid, replaces };
    let data_set = report
        .dicom_with(kind, &identity, &handout(store, config, study, report)?)
        .map_err(|fault| ReportError::Permanent(fault.into()))?;
    if !disk::make_room(store, config.limits.disk_reserve, data_set.len() as u64)? {
        // A study is not pruned before it is reported, so waiting for room could be waiting for ever.
        info!("a report of study {} is taking room from the disk's reserve", study.id);
    }
    let mut incoming =
        store.begin_object(&file_header(class, &identity.sop_instance_uid, kind.transfer_syntax()))?;
    incoming.write(&data_set)?;
    let header = read_header(incoming.path(), &Default::default())
        .context("cannot read a report back")
        .map_err(ReportError::Transient)?;
    let announced = Announced {
        sop_class_uid: class.into(),
        sop_instance_uid: identity.sop_instance_uid,
        transfer_syntax: kind.transfer_syntax().into(),
        source: "report".into(),
    };
    // The study's own details, as a character set may have spelt the report's otherwise.
    let object = NewObject { study: details.clone(), ..intake::describe(header, &announced, Origin::Report) };
    store.add_to_study(incoming, &object, study.id)?;
    Ok(())
}

fn uid(store: &Store, parts: &[&str]) -> String {
    derived_uid(&store.derived_key(&format!("report\0{}", parts.join("\0"))))
}

fn handout(
    store: &Store,
    config: &Config,
    study: &Study,
    report: &Report,
) -> fundusgate_store::Result<Handout> {
    // Nobody's name stands under photographs that they did not see.
    let is_theirs =
        |signed: &SignedGrades| signed.is_current && report.assessment.decided_by == DecidedBy::Clinician;
    let signed = store.signed_grades(study.id)?.filter(is_theirs);
    Ok(Handout {
        clinic: config.clinic.name.clone(),
        clinic_phone: config.clinic.phone.clone(),
        hospital: config.clinic.hospital.clone(),
        signed: signed
            .map(|each| Signed { name: each.reviewer, time: each.at.with_timezone(&Local).fixed_offset() }),
        excluded: store
            .set_aside(study.id)?
            .values()
            .filter(|why| matches!(why, SetAside::Excluded(_)))
            .count(),
        withdrawn: report.images.is_empty()
            && report.assessment.due.is_none()
            && store.listed_study(study.id)?.is_withdrawn,
    })
}

fn describe(
    store: &Store,
    config: &Config,
    study: &Study,
    revision: u32,
    language: Language,
) -> fundusgate_store::Result<Report> {
    let (settled, objects) = store.revision_with_objects(study.id, revision)?;
    // The index lacks the character set and the ID's issuer, and a pruned study has no file to give them.
    let header = |object: &Object| read_header(&object.path, &config.limits.imaging()).ok();
    // A photograph that was moved here still names another patient or study in its file.
    let is_own = |object: &Object| !store.is_refiled(object).unwrap_or(true);
    let is_of_patient = |header: &Header| header.patient_id == study.details.patient_id;
    let camera = objects
        .iter()
        .find(|object| is_own(object))
        .or(objects.first())
        .and_then(header)
        .filter(is_of_patient);
    let details = study.details.clone();
    let subject = Header {
        study_instance_uid: details.study_uid,
        patient_id: details.patient_id,
        patient_name: details.patient_name,
        patient_birth_date: details.birth_date,
        patient_sex: details.sex,
        study_date: details.study_date,
        study_time: details.study_time,
        study_id: details.study_number,
        accession_number: details.accession,
        referring_physician: details.referring_physician,
        study_description: details.description,
        ..camera.unwrap_or_default()
    };
    let image = |object: Object| {
        let marked = store.evidence_path(&object, Evidence::Overlay);
        // The archive has it in the study that its file names, so it cannot be cited as part of this one.
        let is_citable =
            is_own(&object) || object.facts.study_instance_uid.as_ref() == Some(&study.details.study_uid);
        Some(Image {
            marked: marked.is_some(),
            picture: marked.or_else(|| store.evidence_path(&object, Evidence::Preview)),
            sop_class_uid: object.sop_class_uid,
            sop_instance_uid: object.sop_instance_uid,
            series_uid: if is_citable { object.series_uid } else { String::new() },
            result: object.result?,
        })
    };
    let mut assessment = settled.message.result.assessment;
    if assessment.is_contraindicated() {
        assessment.contraindications.clone_from(&study.notes.contraindications);
    }
    Ok(Report {
        language,
        device: config.device.id.to_string(),
        subject,
        revision,
        time: settled.message.time.with_timezone(&Local).fixed_offset(),
        assessment,
        images: objects.into_iter().filter_map(image).collect(),
    })
}
