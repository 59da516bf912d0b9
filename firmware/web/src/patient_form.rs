//! The fields that name a patient, wherever one is typed in.

use fundusgate_catalogue::{common, page};
use fundusgate_store::{InvalidWalkIn, NewWalkIn, StudyDetails};
use maud::{Markup, html};

use crate::answer::PageError;
use crate::request::Request;
use crate::{display, forms};

/// The fields, holding what was typed or else what is `known`.
pub fn fields(request: &Request, known: &StudyDetails) -> Markup {
    let value = |name, known| request.typed_or(name, known);
    let text = |label, name, known| forms::text(request, label, name, value(name, known));
    let (family, given) = known.patient_name.split_once('^').unwrap_or((&known.patient_name, ""));
    let sexes = [("", page::NOT_STATED), ("F", page::FEMALE), ("M", page::MALE), ("O", page::OTHER_SEX)];
    let born = display::date(&known.birth_date);
    html! {
        (text(common::PATIENT_ID, "patient_id", &known.patient_id))
        (text(page::FAMILY_NAME, "family_name", family))
        (text(page::GIVEN_NAME, "given_name", given))
        (forms::date(request, common::BIRTH_DATE, "birth_date", value("birth_date", &born)))
        (forms::choice(request, common::SEX, "sex", value("sex", &known.sex), sexes.map(|(sex, text)| (sex, request.say(text)))))
    }
}

/// The patient as typed, in DICOM's forms.
pub fn typed(request: &Request) -> Result<NewWalkIn, PageError> {
    let patient = NewWalkIn {
        patient_id: request.field("patient_id").into(),
        patient_name: format!(
            "{}^{}",
            request.field("family_name").trim(),
            request.field("given_name").trim()
        ),
        birth_date: request.field("birth_date").into(),
        sex: request.field("sex").into(),
        pregnant: request.ticked("pregnant", "yes"),
    };
    patient.checked().map_err(|mistake| {
        PageError::invalid(match mistake {
            InvalidWalkIn::PatientId => page::BAD_PATIENT_ID,
            InvalidWalkIn::Name => page::BAD_PATIENT_NAME,
            InvalidWalkIn::BirthDate => page::BAD_DATE,
            InvalidWalkIn::Sex => page::BAD_SEX,
        })
    })
}
