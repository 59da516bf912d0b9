//! Symptoms and other contraindications, recorded before the photograph.

use fundusgate_catalogue::{Worded, common, list, page, visit};
use fundusgate_runtime::Action;
use fundusgate_screening::{Contraindication, StudyNotes};
use maud::{Markup, html};

use crate::answer::{PageError, Reply};
use crate::forms;
use crate::request::Request;

pub fn show(request: &Request) -> Reply {
    form(request, None, html! {})
}

pub fn save(request: &Request) -> Reply {
    let patient_id = request.field("patient_id").trim();
    let mistake = if !(1..=64).contains(&patient_id.chars().count()) {
        Some(page::BAD_PATIENT_ID)
    } else {
        ticked(request).is_empty().then_some(visit::TICK_ONE)
    };
    if let Some(text) = mistake {
        return form(request, Some(&PageError::invalid(text)), html! {});
    }
    let noted = list(&record(request, patient_id)?, request.language);
    // The next patient gets an empty form.
    let blank = Request { fields: Vec::new(), ..request.clone() };
    form(
        &blank,
        None,
        html! { p.banner.good { (request.fill(visit::SYMPTOMS_RECORDED, &[&patient_id, &noted])) } },
    )
}

/// Adds what is ticked to what is known of the patient, and returns it all. Nothing is taken away here.
pub fn record(request: &Request, patient_id: &str) -> Result<Vec<Contraindication>, PageError> {
    let mut notes =
        StudyNotes { contraindications: request.store().early_notes(patient_id)?, ..StudyNotes::default() };
    let new = ticked(request);
    if !new.is_empty() {
        notes.add(&new);
        request.store().set_early_notes(patient_id, &notes.contraindications)?;
        let words: Vec<_> = new.iter().map(|each| each.as_str()).collect();
        request.audit(Action::ChangedNotes, None, &format!("{patient_id}: {}", words.join(", ")));
    }
    Ok(notes.contraindications)
}

pub fn ticked(request: &Request) -> Vec<Contraindication> {
    Contraindication::ALL
        .iter()
        .copied()
        .filter(|each| request.ticked("contraindication", each.as_str()))
        .collect()
}

/// A box for each contraindication that is `wanted`.
pub fn ticks(request: &Request, wanted: impl Fn(Contraindication) -> bool) -> Markup {
    html! {
        @for each in Contraindication::ALL.iter().filter(|each| wanted(**each)) {
            (forms::tick(each.words(request.language), "contraindication", each.as_str(), request.ticked("contraindication", each.as_str())))
        }
    }
}

fn form(request: &Request, refusal: Option<&PageError>, done: Markup) -> Reply {
    let fields = html! {
        (done)
        p { (request.say(visit::SYMPTOMS_HELP)) }
        (forms::text(request, common::PATIENT_ID, "patient_id", request.field("patient_id")))
        (ticks(request, |each| each == Contraindication::VisualSymptoms))
        (ticks(request, |each| each != Contraindication::VisualSymptoms))
        p.quiet { (request.say(page::CONTRAINDICATIONS_EFFECT)) }
        (forms::submit(request, page::SAVE))
        (forms::link(request, "/", page::TODAYS_PATIENTS))
    };
    forms::alone(request, visit::SYMPTOMS_FIRST, refusal, forms::post(request, "/symptoms", fields))
}
