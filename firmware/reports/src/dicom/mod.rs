//! The report as DICOM objects in the camera's study.

mod content;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use dicom_core::value::PixelFragmentSequence;
use dicom_core::{Tag, VR};
use dicom_dictionary_std::{tags, uids};
use dicom_object::InMemDicomObject;
use dicom_object::mem::InMemElement;
use fundusgate_catalogue::Language;
use fundusgate_catalogue::report::TITLE;
use fundusgate_imaging::build::{code, element, item, sequence, text};
use fundusgate_imaging::{Charset, dataset};

use crate::{Error, Handout, Report, layout, page, picture};

const PAGE_QUALITY: u8 = 88;

/// The form of a report object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An Encapsulated PDF.
    Pdf,
    /// An Enhanced SR.
    StructuredReport,
    /// The PDF's pages as one Secondary Capture.
    Picture,
}

impl Kind {
    /// The SOP class that it is stored as.
    pub fn sop_class_uid(self) -> &'static str {
        match self {
            Self::Pdf => uids::ENCAPSULATED_PDF_STORAGE,
            Self::StructuredReport => uids::ENHANCED_SR_STORAGE,
            Self::Picture => uids::SECONDARY_CAPTURE_IMAGE_STORAGE,
        }
    }

    /// The transfer syntax that it is written in.
    pub fn transfer_syntax(self) -> &'static str {
        if self == Self::Picture { uids::JPEG_BASELINE8_BIT } else { uids::EXPLICIT_VR_LITTLE_ENDIAN }
    }

    /// Well after any camera's series.
    fn series_number(self) -> &'static str {
        match self {
            Self::Pdf => "9001",
            Self::StructuredReport => "9002",
            Self::Picture => "9003",
        }
    }
}

/// The UIDs of one report object. All revisions of a kind share a series.
#[derive(Clone, Debug)]
pub struct Identity {
    /// Names the box as the observer of an SR.
    pub device_uid: String,
    pub series_uid: String,
    pub sop_instance_uid: String,
    /// The instance of the revision before.
    pub replaces: Option<String>,
}

impl Report {
    /// As [`dicom_with`](Self::dicom_with), with an empty [`Handout`].
    pub fn dicom(&self, kind: Kind, identity: &Identity) -> Result<Vec<u8>, Error> {
        self.dicom_with(kind, identity, &Handout::default())
    }

    /// The data set, in the transfer syntax of its kind. A signed PDF or SR is marked as verified.
    pub fn dicom_with(&self, kind: Kind, identity: &Identity, handout: &Handout) -> Result<Vec<u8>, Error> {
        let mut object = self.common_modules(kind, identity);
        let clinic = short_text(&handout.clinic);
        object.extend((!clinic.is_empty()).then(|| text(tags::INSTITUTION_NAME, &clinic)));
        match kind {
            Kind::Pdf => object.extend(self.document(handout)?),
            Kind::StructuredReport => object.extend(self.structured(identity, handout)),
            Kind::Picture => object.extend(self.capture(handout)?),
        }
        if let Some(earlier) = identity.replaces.as_ref().filter(|_| kind != Kind::Picture) {
            let earlier = [[identity.series_uid.as_str(), kind.sop_class_uid(), earlier]];
            object.put(self.references(tags::PREDECESSOR_DOCUMENTS_SEQUENCE, earlier));
        }
        // An archive matches the patient by the camera's own bytes, and old ones know only Latin-1.
        let sets = [&self.subject.character_set, "ISO_IR 100", "ISO_IR 192"].map(Charset::parse);
        dataset::write(&object, kind.transfer_syntax(), &dataset::reply_charset(&object, &sets))
            .map_err(Error::Dicom)
    }

    fn common_modules(&self, kind: Kind, identity: &Identity) -> InMemDicomObject {
        let subject = &self.subject;
        let (date, time) = (self.time.format("%Y%m%d").to_string(), self.time.format("%H%M%S").to_string());
        let title = Some(TITLE.of(self.language)).filter(|title| short_text(title) == *title);
        let title = title.unwrap_or(TITLE.of(Language::English));
        let values: [(Tag, &str); _] = [
            (tags::SOP_CLASS_UID, kind.sop_class_uid()),
            (tags::SOP_INSTANCE_UID, &identity.sop_instance_uid),
            (tags::PATIENT_NAME, &subject.patient_name),
            (tags::PATIENT_ID, &subject.patient_id),
            (tags::PATIENT_BIRTH_DATE, &subject.patient_birth_date),
            (tags::PATIENT_SEX, &subject.patient_sex),
            (tags::STUDY_INSTANCE_UID, &subject.study_instance_uid),
            (tags::STUDY_DATE, &subject.study_date),
            (tags::STUDY_TIME, &subject.study_time),
            (tags::STUDY_ID, &subject.study_id),
            (tags::ACCESSION_NUMBER, &subject.accession_number),
            (tags::REFERRING_PHYSICIAN_NAME, &subject.referring_physician),
            (tags::SERIES_INSTANCE_UID, &identity.series_uid),
            (tags::SERIES_NUMBER, kind.series_number()),
            (tags::SERIES_DESCRIPTION, title),
            (tags::INSTANCE_NUMBER, &self.revision.to_string()),
            (tags::CONTENT_DATE, &date),
            (tags::CONTENT_TIME, &time),
            (tags::MANUFACTURER, crate::MANUFACTURER),
            (tags::MANUFACTURER_MODEL_NAME, "fundusgate"),
            (tags::SOFTWARE_VERSIONS, env!("CARGO_PKG_VERSION")),
        ];
        let optional = [
            (tags::ISSUER_OF_PATIENT_ID, &subject.issuer_of_patient_id),
            (tags::STUDY_DESCRIPTION, &subject.study_description),
        ];
        let optional =
            optional.into_iter().filter(|(_, value)| !value.is_empty()).map(|(tag, value)| text(tag, value));
        item(values.into_iter().map(|(tag, value)| text(tag, value)).chain(optional))
    }

    fn document(&self, handout: &Handout) -> Result<Vec<InMemElement>, Error> {
        let pdf = self.pdf_with(handout)?;
        let sources = self.cited_images().map(|[_, class, instance]| reference(class, instance));
        let sources: Vec<_> = sources.collect();
        let mut elements = vec![
            text(tags::MODALITY, "DOC"),
            text(tags::CONVERSION_TYPE, "WSD"),
            text(tags::ACQUISITION_DATE_TIME, ""),
            text(tags::BURNED_IN_ANNOTATION, "YES"),
            self.verification_flag(handout),
            text(tags::DOCUMENT_TITLE, TITLE.of(self.language)),
            sequence(tags::CONCEPT_NAME_CODE_SEQUENCE, []),
            text(tags::MIME_TYPE_OF_ENCAPSULATED_DOCUMENT, "application/pdf"),
            element(tags::ENCAPSULATED_DOCUMENT_LENGTH, VR::UL, pdf.len() as u32),
            element(tags::ENCAPSULATED_DOCUMENT, VR::OB, pdf),
        ];
        elements.extend((!sources.is_empty()).then(|| sequence(tags::SOURCE_INSTANCE_SEQUENCE, sources)));
        Ok(elements)
    }

    fn structured(&self, identity: &Identity, handout: &Handout) -> Vec<InMemElement> {
        let template = item([text(tags::MAPPING_RESOURCE, "DCMR"), text(tags::TEMPLATE_IDENTIFIER, "1500")]);
        let scheme = item([
            text(tags::CODING_SCHEME_DESIGNATOR, content::OWN_SCHEME),
            text(tags::CODING_SCHEME_NAME, "fundusgate screening outcomes"),
        ]);
        let mut elements = vec![
            text(tags::MODALITY, "SR"),
            text(tags::COMPLETION_FLAG, "COMPLETE"),
            self.verification_flag(handout),
            sequence(tags::CODING_SCHEME_IDENTIFICATION_SEQUENCE, [scheme]),
            sequence(tags::REFERENCED_PERFORMED_PROCEDURE_STEP_SEQUENCE, []),
            sequence(tags::PERFORMED_PROCEDURE_CODE_SEQUENCE, []),
            text(tags::VALUE_TYPE, "CONTAINER"),
            sequence(tags::CONCEPT_NAME_CODE_SEQUENCE, [code("126000", "DCM", "Imaging Measurement Report")]),
            text(tags::CONTINUITY_OF_CONTENT, "SEPARATE"),
            sequence(tags::CONTENT_TEMPLATE_SEQUENCE, [template]),
            sequence(tags::CONTENT_SEQUENCE, content::tree(self, identity, handout)),
        ];
        elements.extend(self.verifying_observer(handout));
        if self.cited_images().next().is_some() {
            elements.push(
                self.references(tags::CURRENT_REQUESTED_PROCEDURE_EVIDENCE_SEQUENCE, self.cited_images()),
            );
        }
        elements
    }

    fn verification_flag(&self, handout: &Handout) -> InMemElement {
        text(
            tags::VERIFICATION_FLAG,
            if self.signature(handout).is_some() { "VERIFIED" } else { "UNVERIFIED" },
        )
    }

    /// The standard allows neither the name nor the organisation to be empty.
    fn verifying_observer(&self, handout: &Handout) -> Option<InMemElement> {
        let signed = self.signature(handout)?;
        let or_else = |value: String, other: &str| if value.is_empty() { short_text(other) } else { value };
        let name = or_else(short_text(&signed.name.replace(['^', '='], " ")), "Clinician");
        let organisation = or_else(or_else(short_text(&handout.clinic), &self.device), crate::MANUFACTURER);
        let observer = item([
            text(tags::VERIFYING_ORGANIZATION, &organisation),
            text(tags::VERIFICATION_DATE_TIME, &signed.time.format("%Y%m%d%H%M%S%z").to_string()),
            text(tags::VERIFYING_OBSERVER_NAME, &name),
            sequence(tags::VERIFYING_OBSERVER_IDENTIFICATION_CODE_SEQUENCE, []),
        ]);
        Some(sequence(tags::VERIFYING_OBSERVER_SEQUENCE, [observer]))
    }

    fn capture(&self, handout: &Handout) -> Result<Vec<InMemElement>, Error> {
        let sheet = picture::draw(&layout::arrange(self, handout));
        let jpeg = page::jpeg(&sheet, PAGE_QUALITY)?;
        let numbers = [
            (tags::SAMPLES_PER_PIXEL, 3),
            (tags::PLANAR_CONFIGURATION, 0),
            (tags::ROWS, sheet.height() as u16),
            (tags::COLUMNS, sheet.width() as u16),
            (tags::BITS_ALLOCATED, 8),
            (tags::BITS_STORED, 8),
            (tags::HIGH_BIT, 7),
            (tags::PIXEL_REPRESENTATION, 0),
        ];
        let others = [
            text(tags::MODALITY, "DOC"),
            text(tags::IMAGE_TYPE, r"DERIVED\SECONDARY"),
            text(tags::CONVERSION_TYPE, "SYN"),
            text(tags::IMAGE_LATERALITY, "B"),
            text(tags::PATIENT_ORIENTATION, ""),
            text(tags::BURNED_IN_ANNOTATION, "YES"),
            text(tags::PHOTOMETRIC_INTERPRETATION, "YBR_FULL_422"),
            text(tags::LOSSY_IMAGE_COMPRESSION, "01"),
            text(tags::LOSSY_IMAGE_COMPRESSION_METHOD, "ISO_10918_1"),
            InMemElement::new(tags::PIXEL_DATA, VR::OB, PixelFragmentSequence::new_fragments(vec![jpeg])),
        ];
        Ok(numbers.into_iter().map(|(tag, number)| element(tag, VR::US, number)).chain(others).collect())
    }

    /// The series, class and instance of each photograph that has the UIDs to be referred to.
    fn cited_images(&self) -> impl Iterator<Item = [&str; 3]> {
        self.images.iter().filter_map(crate::Image::uids)
    }

    /// Instances of this study, by series.
    fn references<'a>(&self, tag: Tag, instances: impl IntoIterator<Item = [&'a str; 3]>) -> InMemElement {
        let mut by_series = BTreeMap::<_, BTreeMap<_, _>>::new();
        for [series, class, instance] in instances {
            by_series.entry(series).or_default().insert(instance, reference(class, instance));
        }
        let series = by_series.into_iter().map(|(uid, instances)| {
            item([
                text(tags::SERIES_INSTANCE_UID, uid),
                sequence(tags::REFERENCED_SOP_SEQUENCE, instances.into_values()),
            ])
        });
        let study = text(tags::STUDY_INSTANCE_UID, &self.subject.study_instance_uid);
        sequence(tag, [item([study, sequence(tags::REFERENCED_SERIES_SEQUENCE, series)])])
    }
}

impl crate::Image {
    fn uids(&self) -> Option<[&str; 3]> {
        // Readers refuse an image reference to a class that they do not know as an image.
        let usable = self.result.is_colour_photograph() && self.sop_class_uid.starts_with("1.2.840.10008.");
        (usable && !self.series_uid.is_empty()).then_some([
            &self.series_uid,
            &self.sop_class_uid,
            &self.sop_instance_uid,
        ])
    }
}

/// Text as one LO or PN value. Some archives count its 64 characters in bytes.
fn short_text(value: &str) -> String {
    let value = value.replace(|letter: char| letter == '\\' || letter.is_control(), " ");
    let value = value.trim();
    value[..value.floor_char_boundary(64)].trim_end().into()
}

fn reference(class: &str, instance: &str) -> InMemDicomObject {
    item([text(tags::REFERENCED_SOP_CLASS_UID, class), text(tags::REFERENCED_SOP_INSTANCE_UID, instance)])
}
