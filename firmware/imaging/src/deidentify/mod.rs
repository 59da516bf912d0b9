//! Copies of objects that do not say whose they are. `docs/deidentification.md` has the rules.

mod arda;
mod table;

use std::path::Path;

use dicom_core::{Tag, VR};
use dicom_dictionary_std::{tags, uids};
use fundusgate_codecs::strip_metadata;
use ring::hmac;
use serde::{Deserialize, Serialize};

pub use self::arda::{Arda, Consent, Distribution, Protocol};
use self::table::Treatment;
use crate::build::{code, sequence};
use crate::rewrite::{self, Action, Edit, Plan};
use crate::source::Source;
use crate::{DecodeError, Header, Limits, derived_uid, read_header, syntax};

/// The rules by which a copy is de-identified.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Profile {
    /// PS3.15's Basic Application Level Confidentiality Profile.
    Basic,
    /// The basic profile, and then what Verily's ARDA service demands.
    Arda(Arda),
}

/// Why an object is held back. Sending it again changes nothing, but a setting may.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Unfit {
    /// Its tags declare burned-in text or an overlay in the pixel data.
    #[error("it has text burned into the picture, which may name the patient")]
    BurnedInText,
    /// It is an encapsulated document, such as a PDF.
    #[error("it is a document, which may name the patient")]
    Document,
    /// ARDA only: it is another kind of image, or has several frames.
    #[error("it is not a single colour photograph")]
    NotAColourPhotograph,
    /// ARDA only: it shows both eyes, or its side is not known.
    #[error("it is not known to show one eye")]
    EyeUnknown,
    /// ARDA only: its tags show a contraindication.
    #[error("the patient is outside the service's scope")]
    OutOfScope,
    /// ARDA only: neither its tags nor [`Arda::field_of_view`] give the angle.
    #[error("the camera does not state its field of view: set it for this destination")]
    FieldOfViewUnknown,
    /// ARDA only: its height and field of view are not a pair that the service takes.
    #[error("it has {rows} rows and {degrees} degrees, but ARDA needs at least 1024 and 45, or 4000 and 200")]
    WrongSize { rows: usize, degrees: f32 },
    /// ARDA only: it lacks the attribute named.
    #[error("it has no {0}")]
    Missing(&'static str),
}

/// Why [`deidentify`] wrote no copy.
#[derive(Debug, thiserror::Error)]
pub enum DeidentifyError {
    /// The object was read, and must not be sent.
    #[error(transparent)]
    Unfit(#[from] Unfit),
    /// The object could not be read, or the copy not written.
    #[error(transparent)]
    Unreadable(#[from] DecodeError),
}

/// Writes a de-identified Part 10 copy and returns its header, with the new UIDs and transfer syntax.
///
/// The same source, profile and key give the same bytes. Only the tag for burned-in text is heeded:
/// a caller that has seen text in the pixels must hold the object back itself. A failure leaves no file.
pub fn deidentify(
    source: impl AsRef<Path>,
    destination: impl AsRef<Path>,
    profile: &Profile,
    key: &[u8],
    limits: &Limits,
) -> Result<Header, DeidentifyError> {
    let (path, destination) = (source.as_ref(), destination.as_ref());
    let header = read_header(path, limits).map_err(DecodeError::from)?;
    let source = Source::open(path, limits)?;
    if source.values.has_document || header.sop_class_uid.starts_with("1.2.840.10008.5.1.4.1.1.104.") {
        return Err(Unfit::Document.into());
    }
    if header.facts.burned_in_text || source.values.has_embedded_overlay {
        return Err(Unfit::BurnedInText.into());
    }
    let secret = Secret(hmac::Key::new(hmac::HMAC_SHA256, key));
    let new_uids = |uids: &[u8]| secret.uids(&String::from_utf8_lossy(uids)).into_bytes();
    let rule = |tag, vr| action(tag, vr, &new_uids);
    let mut plan = Plan { rule: Some(&rule), ..Plan::default() };
    plan.set(tags::PATIENT_ID, VR::LO, secret.patient(&header));
    plan.set(tags::PATIENT_IDENTITY_REMOVED, VR::CS, "YES");
    plan.set(tags::DEIDENTIFICATION_METHOD, VR::LO, "fundusgate: PS3.15 basic profile, keyed pseudonyms");
    let method = sequence(
        tags::DEIDENTIFICATION_METHOD_CODE_SEQUENCE,
        [code("113100", "DCM", "Basic Application Confidentiality Profile")],
    );
    plan.edits.insert(tags::DEIDENTIFICATION_METHOD_CODE_SEQUENCE, Edit::Set(method));
    plan.set(tags::LONGITUDINAL_TEMPORAL_INFORMATION_MODIFIED, VR::CS, "REMOVED");

    let (class, target) = match profile {
        Profile::Basic => (header.sop_class_uid.as_str(), keep_pixels(source, &mut plan, limits)?),
        Profile::Arda(arda) => arda.adapt(&header, source, &mut plan, limits)?,
    };
    let instance = secret.uids(&header.sop_instance_uid);
    rewrite::write_file(destination, [class, &instance, &target], |out| {
        rewrite::copy(path, plan, out, limits)
    })?;
    Ok(read_header(destination, limits).map_err(DecodeError::from)?)
}

/// Keeps the frames and nothing that lies among them. Returns the copy's transfer syntax.
fn keep_pixels<'a>(
    source: Source<'a>,
    plan: &mut Plan<'a>,
    limits: &'a Limits,
) -> Result<String, DecodeError> {
    let transfer_syntax = source.transfer_syntax.clone();
    if source.is_compressed() {
        let is_uncoded = syntax::is_uncoded(&transfer_syntax);
        source.copy_frames(plan, move |frame| {
            if is_uncoded { Ok(frame) } else { Ok(strip_metadata(frame, limits.max_pixels)?) }
        })?;
        return Ok(transfer_syntax);
    }
    if source.values.has_pixels {
        source.count_frames(plan)?;
        let frames = source.into_frames()?;
        plan.pixels = Some(Box::new(|out| frames.copy_native(out)));
    }
    Ok(if transfer_syntax == syntax::IMPLICIT_LE { transfer_syntax } else { syntax::EXPLICIT_LE.to_owned() })
}

fn action<'a>(tag: Tag, vr: VR, new_uids: &'a dyn Fn(&[u8]) -> Vec<u8>) -> Action<'a> {
    match (table::treatment(tag, vr), vr) {
        (Treatment::Keep, _) | (Treatment::Dummy, VR::SQ) => Action::Keep,
        (Treatment::Remove, _) => Action::Remove,
        (Treatment::NewUid, _) => Action::Map(new_uids),
        (Treatment::Empty, _) => Action::Replace(b""),
        (Treatment::Dummy, VR::DA) => Action::Replace(b"19000101"),
        (Treatment::Dummy, VR::DT) => Action::Replace(b"19000101000000"),
        (Treatment::Dummy, VR::TM) => Action::Replace(b"000000"),
        (Treatment::Dummy, VR::AS) => Action::Replace(b"000D"),
        (Treatment::Dummy, VR::PN) => Action::Replace(b"REMOVED^"),
        (Treatment::Dummy, VR::OB | VR::UN) => Action::Replace(&[0, 0]),
        (Treatment::Dummy, _) => Action::Replace(b"REMOVED"),
    }
}

/// The key from which pseudonyms and new UIDs are derived.
struct Secret(hmac::Key);

impl Secret {
    fn sign(&self, purpose: &str, value: &str) -> hmac::Tag {
        hmac::sign(&self.0, format!("{purpose}\0{value}").as_bytes())
    }

    fn patient(&self, header: &Header) -> String {
        // Patients without an ID must not all look like one person.
        let signed = match header.patient_id.as_str() {
            "" => self.sign("patient of study", &header.study_instance_uid),
            id => self.sign("patient", id),
        };
        hex::encode(&signed.as_ref()[..16])
    }

    /// The UID that stands for UTC names no one, and stays.
    fn uids(&self, values: &str) -> String {
        let replace = |uid| match syntax::unpadded(uid) {
            uid @ ("" | uids::UTC) => uid.to_owned(),
            uid => derived_uid(self.sign("uid", uid).as_ref()),
        };
        values.split('\\').map(replace).collect::<Vec<_>>().join("\\")
    }
}
