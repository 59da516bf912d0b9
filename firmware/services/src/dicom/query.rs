//! Patient Root and Study Root C-FIND. The index narrows the studies down, and the keys decide.

use std::collections::{BTreeSet, HashSet};

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_dimse::{AeTitle, Message, Status, uid};
use fundusgate_imaging::Limits;
use fundusgate_runtime::Action;
use fundusgate_store::{CatalogueInstance, CatalogueStudy, Column, Filter, Store, StudyDetails, StudyId};
use tracing::info;

use super::attributes::{ReplyFormat, element, object, text};
use super::file_attributes;
use super::matching::{Keys, Test};
use super::session::{Served, ServiceError, Session};

/// Studies read between one batch of replies and the next.
const PAGE: usize = 64;
/// With this few studies left, reading them costs less than another pass over an index.
const FEW: usize = 256;

/// A Query/Retrieve Level, the widest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Patient,
    Study,
    Series,
    Image,
}

impl Level {
    /// The level that a request names, if its information model has it.
    pub fn of(request: &Message, identifier: &InMemDicomObject) -> Served<Self> {
        let patient_root = [uid::PATIENT_ROOT_FIND, uid::PATIENT_ROOT_MOVE, uid::PATIENT_ROOT_GET];
        match text(identifier, tags::QUERY_RETRIEVE_LEVEL).to_uppercase().as_str() {
            "PATIENT" if patient_root.contains(&request.context.sop_class.as_str()) => Ok(Self::Patient),
            "STUDY" => Ok(Self::Study),
            "SERIES" => Ok(Self::Series),
            "IMAGE" => Ok(Self::Image),
            _ => Err(ServiceError::refused(
                Status::DOES_NOT_MATCH_CLASS,
                "Query/Retrieve Level is missing or not in this model",
            )),
        }
    }
}

/// The keys that the store can search by, with their levels, the most telling first.
const SEARCHABLE: [(Tag, Level, Column); 15] = [
    (tags::SOP_INSTANCE_UID, Level::Image, Column::SopInstanceUid),
    (tags::SERIES_INSTANCE_UID, Level::Series, Column::SeriesUid),
    (tags::STUDY_INSTANCE_UID, Level::Study, Column::StudyUid),
    (tags::PATIENT_ID, Level::Patient, Column::PatientId),
    (tags::ACCESSION_NUMBER, Level::Study, Column::Accession),
    (tags::STUDY_DATE, Level::Study, Column::StudyDate),
    (tags::PATIENT_NAME, Level::Patient, Column::PatientName),
    (tags::STUDY_ID, Level::Study, Column::StudyNumber),
    (tags::PATIENT_BIRTH_DATE, Level::Patient, Column::BirthDate),
    (tags::REFERRING_PHYSICIAN_NAME, Level::Study, Column::ReferringPhysician),
    (tags::STUDY_DESCRIPTION, Level::Study, Column::Description),
    (tags::STUDY_TIME, Level::Study, Column::StudyTime),
    (tags::MODALITIES_IN_STUDY, Level::Study, Column::Modality),
    (tags::MODALITY, Level::Series, Column::Modality),
    (tags::PATIENT_SEX, Level::Patient, Column::Sex),
];

/// C-FIND: answers with each match among the stored studies, newest first.
pub async fn find(session: &mut Session, request: &Message) -> Served {
    let mut identifier = session.read_data_set(request).await?;
    let (level, keys) = (Level::of(request, &identifier)?, Keys::of(&identifier)?);
    super::audit::query(session, Action::DicomFind, &identifier).await;
    identifier.put(element(tags::RETRIEVE_AE_TITLE, ""));
    let narrowing = keys.clone();
    let store = session.server.runtime.store.clone();
    let studies = store.run(move |store| candidates(store, &narrowing, level)).await?;
    let mut search = Search {
        format: ReplyFormat::new(&session.caller, request, &identifier),
        own_title: session.server.runtime.config.dicom.ae_title.clone(),
        limits: session.server.runtime.config.limits.imaging(),
        patients_found: HashSet::new(),
        status: Status::PENDING,
        identifier,
        level,
        keys,
    };

    let mut count = 0;
    for page in studies.rchunks(PAGE).map(<[_]>::to_vec) {
        let matches;
        (matches, search) = store.run(move |store| Ok((search.matches(store, &page), search))).await?;
        let matches = matches?;
        count += matches.len();
        if !session.send_matches(request, search.status, matches).await? {
            return Ok(());
        }
    }
    info!("{} made a query: {count} matches", session.caller);
    session.answer(request, Status::SUCCESS).await
}

/// Every study that could match, and perhaps some more, oldest first.
pub fn candidates(store: &Store, keys: &Keys, level: Level) -> fundusgate_store::Result<Vec<StudyId>> {
    let mut narrowed: Option<Vec<StudyId>> = None;
    for (tag, _, column) in SEARCHABLE.into_iter().filter(|key| key.1 <= level) {
        let Some(test) = keys.test(tag) else { continue };
        let passes = |value: &str| test.passes(value);
        let filter = match test {
            Test::OneOf(values) => Filter::OneOf(values),
            Test::Between(first, last) if column != Column::StudyTime => Filter::Between(first, last),
            _ => Filter::Passes(&passes),
        };
        let mut found = store.studies_where(column, &filter)?;
        if let Some(earlier) = &narrowed {
            found.retain(|study| earlier.binary_search(study).is_ok());
        }
        if found.len() <= FEW {
            return Ok(found);
        }
        narrowed = Some(found);
    }
    narrowed.map_or_else(|| store.studies_on_disk(), Ok)
}

struct Search {
    identifier: InMemDicomObject,
    level: Level,
    keys: Keys,
    format: ReplyFormat,
    own_title: AeTitle,
    limits: Limits,
    /// By ID and name, so that two people who were given one ID are both shown.
    patients_found: HashSet<(String, String)>,
    status: Status,
}

impl Search {
    /// Newest study first.
    fn matches(&mut self, store: &Store, page: &[StudyId]) -> Served<Vec<Vec<u8>>> {
        let mut replies = Vec::new();
        for &id in page.iter().rev() {
            let study = store.catalogue_study(id)?;
            for group in self.groups(&study) {
                let Some(mut record) = self.record(&study.details, &group) else { continue };
                let patient = || (study.details.patient_id.clone(), study.details.patient_name.clone());
                // What the index can rule out costs no reading of files.
                if !self.keys.matches(&record) || self.patients_found.contains(&patient()) {
                    continue;
                }
                file_attributes::add(&mut record, &self.identifier, self.level, &group, store, &self.limits)?;
                if self.keys.matches(&record) {
                    self.patients_found.extend((self.level == Level::Patient).then(patient));
                    if self.keys.go_beyond(&record) {
                        self.status = Status::PENDING_WITHOUT_SOME_KEYS;
                    }
                    replies.push(self.format.encode(&self.keys.reply(&self.identifier, &record))?);
                }
            }
        }
        Ok(replies)
    }

    /// The instances of each thing that the study has at the query's level.
    fn groups<'a>(&self, study: &'a CatalogueStudy) -> Vec<Vec<&'a CatalogueInstance>> {
        let mut instances: Vec<_> = study.instances.iter().collect();
        match self.level {
            Level::Patient | Level::Study => vec![instances],
            Level::Series => {
                instances.sort_by_key(|instance| &instance.series_uid);
                instances.chunk_by(|a, b| a.series_uid == b.series_uid).map(<[_]>::to_vec).collect()
            }
            Level::Image => instances
                .into_iter()
                .filter(|each| has_uids(&self.keys, each))
                .map(|each| vec![each])
                .collect(),
        }
    }

    /// All that is known at the query's level and above it. `None` for a study that has been pruned.
    fn record(&self, details: &StudyDetails, group: &[&CatalogueInstance]) -> Option<InMemDicomObject> {
        let instance = group.first()?;
        let mut record = object(&[
            (tags::QUERY_RETRIEVE_LEVEL, &text(&self.identifier, tags::QUERY_RETRIEVE_LEVEL)),
            (tags::RETRIEVE_AE_TITLE, self.own_title.as_str()),
            (tags::INSTANCE_AVAILABILITY, "ONLINE"),
            (tags::PATIENT_ID, &details.patient_id),
            (tags::PATIENT_NAME, &details.patient_name),
            (tags::PATIENT_BIRTH_DATE, &details.birth_date),
            (tags::PATIENT_SEX, &details.sex),
        ]);
        let mut add = |level, values: &[(Tag, &str)]| {
            if level <= self.level {
                record.extend(values.iter().map(|(tag, value)| element(*tag, value)));
            }
        };
        add(
            Level::Study,
            &[
                (tags::STUDY_INSTANCE_UID, &details.study_uid),
                (tags::STUDY_DATE, &details.study_date),
                (tags::STUDY_TIME, &details.study_time),
                (tags::STUDY_ID, &details.study_number),
                (tags::ACCESSION_NUMBER, &details.accession),
                (tags::REFERRING_PHYSICIAN_NAME, &details.referring_physician),
                (tags::STUDY_DESCRIPTION, &details.description),
            ],
        );
        add(
            Level::Series,
            &[
                (tags::SERIES_INSTANCE_UID, &instance.series_uid),
                (tags::SERIES_NUMBER, &instance.series_number),
                (tags::MODALITY, &instance.modality),
            ],
        );
        add(
            Level::Image,
            &[
                (tags::SOP_INSTANCE_UID, &instance.sop_instance_uid),
                (tags::SOP_CLASS_UID, &instance.sop_class_uid),
                (tags::INSTANCE_NUMBER, &instance.instance_number),
                (tags::AVAILABLE_TRANSFER_SYNTAX_UID, &instance.transfer_syntax),
            ],
        );

        // These sum up the group, so they are given only at their own level.
        let distinct = |field: fn(&CatalogueInstance) -> &str| -> Vec<&str> {
            let values: BTreeSet<_> =
                group.iter().copied().map(field).filter(|value| !value.is_empty()).collect();
            values.into_iter().collect()
        };
        if self.level == Level::Study {
            add(
                Level::Study,
                &[
                    (tags::MODALITIES_IN_STUDY, &distinct(|each| &each.modality).join("\\")),
                    (tags::SOP_CLASSES_IN_STUDY, &distinct(|each| &each.sop_class_uid).join("\\")),
                    (
                        tags::NUMBER_OF_STUDY_RELATED_SERIES,
                        &distinct(|each| &each.series_uid).len().to_string(),
                    ),
                    (tags::NUMBER_OF_STUDY_RELATED_INSTANCES, &group.len().to_string()),
                ],
            );
        } else if self.level == Level::Series {
            add(Level::Series, &[(tags::NUMBER_OF_SERIES_RELATED_INSTANCES, &group.len().to_string())]);
        }
        Some(record)
    }
}

/// Whether an instance has the series and instance UIDs that the keys ask for, if they ask.
pub fn has_uids(keys: &Keys, instance: &CatalogueInstance) -> bool {
    [(tags::SERIES_INSTANCE_UID, &instance.series_uid), (tags::SOP_INSTANCE_UID, &instance.sop_instance_uid)]
        .into_iter()
        .all(|(tag, value)| keys.test(tag).is_none_or(|test| test.passes(value)))
}
