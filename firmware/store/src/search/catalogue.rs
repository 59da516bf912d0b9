//! What a workstation can query and retrieve: the objects whose files are still here.

use fundusgate_database::sql::rows;
use fundusgate_screening::StudyDetails;
use rusqlite::{Connection, params_from_iter};

use crate::{ObjectId, Result, Store, StudyId, studies};

/// An attribute that a query can match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    PatientId,
    PatientName,
    BirthDate,
    Sex,
    StudyUid,
    StudyDate,
    StudyTime,
    StudyNumber,
    Accession,
    ReferringPhysician,
    Description,
    SeriesUid,
    Modality,
    SopInstanceUid,
}

/// What a column's value must be.
pub enum Filter<'a> {
    OneOf(&'a [String]),
    Between(&'a str, &'a str),
    /// Tried on every value of the column.
    Passes(&'a dyn Fn(&str) -> bool),
}

/// A study as a query sees it.
#[derive(Clone, Debug)]
pub struct CatalogueStudy {
    pub details: StudyDetails,
    /// Oldest first. Empty when all are pruned.
    pub instances: Vec<CatalogueInstance>,
}

/// An object as a query sees it.
#[derive(Clone, Debug)]
pub struct CatalogueInstance {
    pub id: ObjectId,
    pub sop_class_uid: String,
    pub sop_instance_uid: String,
    pub transfer_syntax: String,
    pub series_uid: String,
    pub series_number: String,
    pub instance_number: String,
    pub modality: String,
}

impl Store {
    /// The studies in which a column has a fitting value, in ascending order.
    pub fn studies_where(&self, column: Column, filter: &Filter) -> Result<Vec<StudyId>> {
        let mut found = self.read(|connection| select(connection, column, filter))?;
        found.sort_unstable();
        found.dedup();
        Ok(found)
    }

    /// The studies that have a file left, in ascending order.
    pub fn studies_on_disk(&self) -> Result<Vec<StudyId>> {
        let all = "SELECT DISTINCT study_id FROM objects WHERE NOT pruned ORDER BY study_id";
        self.rows(all, [], |row| row.get(0))
    }

    /// A study's attributes, and its objects that have a file.
    pub fn catalogue_study(&self, id: StudyId) -> Result<CatalogueStudy> {
        const INSTANCES: &str = "SELECT id, sop_class_uid, sop_instance_uid, transfer_syntax, series_uid,
            series_number, instance_number, modality FROM objects WHERE study_id = ? AND NOT pruned ORDER BY id";
        self.read(|connection| {
            let instances = rows(connection, INSTANCES, [id], |row| {
                Ok(CatalogueInstance {
                    id: row.get(0)?,
                    sop_class_uid: row.get(1)?,
                    sop_instance_uid: row.get(2)?,
                    transfer_syntax: row.get(3)?,
                    series_uid: row.get(4)?,
                    series_number: row.get(5)?,
                    instance_number: row.get(6)?,
                    modality: row.get(7)?,
                })
            })?;
            Ok(CatalogueStudy { details: studies::read(connection, id)?.details, instances })
        })
    }
}

fn select(connection: &Connection, column: Column, filter: &Filter) -> Result<Vec<StudyId>> {
    let of_study = |name| (name, "id FROM studies WHERE TRUE");
    let of_object = |name| (name, "study_id FROM objects WHERE NOT pruned");
    let (name, source) = match column {
        Column::PatientId => of_study("patient_id"),
        Column::PatientName => of_study("patient_name"),
        Column::BirthDate => of_study("birth_date"),
        Column::Sex => of_study("sex"),
        Column::StudyUid => of_study("study_uid"),
        Column::StudyDate => of_study("study_date"),
        Column::StudyTime => of_study("study_time"),
        Column::StudyNumber => of_study("study_number"),
        Column::Accession => of_study("accession"),
        Column::ReferringPhysician => of_study("referring_physician"),
        Column::Description => of_study("description"),
        Column::SeriesUid => of_object("series_uid"),
        Column::Modality => of_object("modality"),
        Column::SopInstanceUid => of_object("sop_instance_uid"),
    };
    let (condition, values) = match filter {
        Filter::OneOf(values) => {
            (format!("{name} IN (SELECT value FROM json_each(?))"), vec![serde_json::to_string(values)?])
        }
        Filter::Between(first, last) => {
            (format!("{name} BETWEEN ? AND ?"), vec![(*first).into(), (*last).into()])
        }
        Filter::Passes(_) => ("TRUE".into(), Vec::new()),
    };
    let mut statement = connection.prepare_cached(&format!("SELECT {name}, {source} AND {condition}"))?;
    let mut candidates = statement.query(params_from_iter(values))?;
    let mut found = Vec::new();
    while let Some(row) = candidates.next()? {
        if let Filter::Passes(test) = filter
            && !row.get_ref(0)?.as_str().is_ok_and(test)
        {
            continue;
        }
        found.push(row.get(1)?);
    }
    Ok(found)
}
