//! The SR's content tree: TID 1500, with one measurement group (TID 1501) for each eye.

use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject as Item;
use dicom_object::mem::InMemElement;
use fundusgate_catalogue::{Language, Worded, advice, common, eye_summary, list, plain_words, report as say};
use fundusgate_imaging::build::{code, item, sequence, text};
use fundusgate_imaging::derived_uid;
use fundusgate_screening::{Dme, DrGrade, Eye, EyeState};

use super::{Identity, reference};
use crate::dates::minute;
use crate::findings::{EyeFindings, GO_NOW_SYMPTOMS};
use crate::{Handout, Image, Report};

/// For the outcomes, which no standard scheme has. The codes are the words of the MQTT messages.
pub const OWN_SCHEME: &str = "99FUNDUSGATE";

const CONTAINS: &str = "CONTAINS";
const MODIFIER: &str = "HAS CONCEPT MOD";
const CONTEXT: &str = "HAS OBS CONTEXT";
/// Code meanings are in English whatever the report's language, as the standard's own are.
const ENGLISH: Language = Language::English;

pub fn tree(report: &Report, identity: &Identity, handout: &Handout) -> Vec<Item> {
    let mut tree = vec![
        coded(MODIFIER, dcm("121049", "Language of Content Item and Descendants"), language(report.language)),
        coded(CONTEXT, dcm("121005", "Observer Type"), dcm("121007", "Device")),
        uid(dcm("121012", "Device Observer UID"), &identity.device_uid),
        words(CONTEXT, dcm("121013", "Device Observer Name"), &report.device),
        coded(MODIFIER, dcm("121058", "Procedure reported"), sct("20067007", "Ocular fundus photography")),
    ];
    if !handout.withdrawn {
        tree.extend(measurements(report));
    }
    let mut evaluations = if handout.withdrawn { withdrawal(report) } else { conclusion(report, handout) };
    evaluations.extend(notices(report.language));
    tree.push(container(code("C0034375", "UMLS", "Qualitative Evaluations"), evaluations));
    tree
}

/// A programme's own language has no English name here, and a Code Value holds 16 characters.
fn language(language: Language) -> Item {
    let tag = language.code();
    let primary = tag.split('-').next().unwrap_or(tag);
    let name = match primary {
        "en" => "English",
        "es" => "Spanish",
        "fr" => "French",
        "hi" => "Hindi",
        other => other,
    };
    code(if tag.len() <= 16 { tag } else { primary }, "RFC5646", name)
}

fn measurements(report: &Report) -> Vec<Item> {
    let mut tree = Vec::new();
    let images: Vec<_> = report.images.iter().filter_map(image).collect();
    if !images.is_empty() {
        tree.push(container(
            dcm("111028", "Image Library"),
            vec![container(dcm("126200", "Image Library Group"), images)],
        ));
    }
    let groups = report.eyes().into_iter().map(|eye| eye_group(report, &eye));
    tree.push(container(
        dcm("126010", "Imaging Measurements"),
        algorithm(report).into_iter().chain(groups).collect(),
    ));
    tree
}

/// TID 4019, which allows for one algorithm. Where two models graded, each value lists both.
fn algorithm(report: &Report) -> Vec<Item> {
    let models = report.models();
    let all = |field: fn(&fundusgate_screening::ModelInfo) -> String| {
        models.iter().map(|model| field(model)).collect::<Vec<_>>().join(", ")
    };
    if models.is_empty() {
        return Vec::new();
    }
    vec![
        words(MODIFIER, dcm("111001", "Algorithm Name"), &all(|model| model.name.clone())),
        words(MODIFIER, dcm("111003", "Algorithm Version"), &all(|model| model.version.clone())),
        words(
            MODIFIER,
            dcm("111002", "Algorithm Parameters"),
            &all(|model| format!("sha256={}", model.sha256)),
        ),
    ]
}

fn eye_group(report: &Report, eye: &EyeFindings<'_>) -> Item {
    let mut site = coded(MODIFIER, sct("363698007", "Finding Site"), sct("5665001", "Retina"));
    let side = match eye.eye {
        Eye::Right => Some(sct("24028007", "Right")),
        Eye::Left => Some(sct("7771000", "Left")),
        Eye::Unknown => None,
    };
    site.extend(side.map(|side| {
        sequence(tags::CONTENT_SEQUENCE, [coded(MODIFIER, sct("272741003", "Laterality"), side)])
    }));
    let tracked =
        format!("{} {} {}", report.subject.study_instance_uid, report.subject.sop_instance_uid, eye.eye);
    let mut group = vec![
        words(CONTEXT, dcm("112039", "Tracking Identifier"), eye.eye.words(report.language)),
        uid(dcm("112040", "Tracking Unique Identifier"), &derived_uid(tracked.as_bytes())),
    ];
    let (step, disease) = eye.dr.map(dr_codes).unzip();
    group.extend(step.map(|step| coded(CONTAINS, dcm("121071", "Finding"), step)));
    group.push(site);
    group.extend(eye.images.iter().filter_map(|photograph| image(photograph)).map(|mut source| {
        source.put(sequence(tags::CONCEPT_NAME_CODE_SEQUENCE, [dcm("121112", "Source of Measurement")]));
        source
    }));
    group.extend(disease.flatten().map(|disease| coded(CONTAINS, disease, presence(true))));
    let oedema =
        |dme| coded(CONTAINS, sct("312912001", "Diabetic macular edema"), presence(dme == Dme::Present));
    group.extend(eye.dme.map(oedema));
    let state = eye.report.state;
    if matches!(state, EyeState::Retake | EyeState::Ungradable) {
        let unusable = dcm("111235", "Unusable - Quality renders image unusable");
        group.push(coded(CONTAINS, dcm("111101", "Image Quality"), unusable));
    }
    group.push(coded(
        CONTAINS,
        own("eye_state", "Eye screening state"),
        own(state.as_str(), state.words(ENGLISH)),
    ));
    group.push(comment(&eye_summary(eye.eye, eye.report, report.language)));
    if !eye.report.warnings.is_empty() {
        group.push(comment(&format!(
            "{}: {}",
            common::WARNINGS.of(report.language),
            list(&eye.report.warnings, report.language)
        )));
    }
    container(dcm("125007", "Measurement Group"), group)
}

/// The step of the ICDR scale in LOINC, and the disease in SNOMED CT.
fn dr_codes(grade: DrGrade) -> (Item, Option<Item>) {
    let (step, disease, meaning) = match grade {
        DrGrade::None => ("LA18643-9", None, "No apparent retinopathy"),
        DrGrade::Mild => ("LA18644-7", Some("312903003"), "Mild nonproliferative diabetic retinopathy"),
        DrGrade::Moderate => {
            ("LA18645-4", Some("312904009"), "Moderate nonproliferative diabetic retinopathy")
        }
        DrGrade::Severe => ("LA18646-2", Some("312905005"), "Severe nonproliferative diabetic retinopathy"),
        DrGrade::Proliferative => ("LA18648-8", Some("59276001"), "Proliferative diabetic retinopathy"),
    };
    (code(step, "LN", meaning), disease.map(|disease| sct(disease, meaning)))
}

fn conclusion(report: &Report, handout: &Handout) -> Vec<Item> {
    let (outcome, language) = (report.assessment.outcome, report.language);
    let mut items = vec![coded(
        CONTAINS,
        own("outcome", "Screening outcome"),
        own(outcome.as_str(), outcome.words(ENGLISH)),
    )];
    items.extend(report.assessment.reasons.iter().map(|reason| {
        coded(CONTAINS, own("reason", "Reason for the outcome"), own(reason.as_str(), reason.words(ENGLISH)))
    }));
    items.extend(report.assessment.other_findings.iter().map(|finding| {
        coded(CONTAINS, own("also_noticed", "Also noticed"), own(finding.as_str(), finding.words(ENGLISH)))
    }));
    let decided_by = report.assessment.decided_by;
    items.push(coded(
        CONTAINS,
        own("decided_by", "Decided by"),
        own(decided_by.as_str(), decided_by.words(ENGLISH)),
    ));
    items.extend(report.assessment.model_answer.iter().map(|answer| {
        let outcome = own(answer.outcome.as_str(), answer.outcome.words(ENGLISH));
        coded(CONTAINS, own("model_outcome", "The model's outcome"), outcome)
    }));
    items.push(recommendation(&advice(&report.assessment, language).instruction));

    let labelled = |label: &str, value: &str| common::LABELLED.fill(language, &[&label, &value]);
    let hospital = Some(handout.hospital.trim()).filter(|name| !name.is_empty() && report.needs_eye_doctor());
    let lines = [
        report.next_date().map(|(label, day)| labelled(label.of(language), &day.to_string())),
        hospital.map(|name| labelled(say::WHERE_TO_GO.of(language), &name.replace(char::is_control, " "))),
        Some(plain_words(&report.assessment, language).join(" ")),
        report.signature(handout).map(|signed| {
            say::SIGNED_BY
                .fill(language, &[&signed.name.replace(char::is_control, " "), &minute(signed.time)])
        }),
        report.model_answer(),
    ];
    items.extend(
        report.details(handout).into_iter().chain(lines.into_iter().flatten()).map(|line| comment(&line)),
    );
    items
}

fn withdrawal(report: &Report) -> Vec<Item> {
    vec![
        coded(CONTAINS, own("outcome", "Screening outcome"), own("withdrawn", "Earlier reports withdrawn")),
        recommendation(say::WITHDRAWN.of(report.language)),
        comment(say::WITHDRAWN_MEANING.of(report.language)),
    ]
}

/// What every report ends with.
fn notices(language: Language) -> Vec<Item> {
    let symptoms = GO_NOW_SYMPTOMS.map(|symptom| symptom.of(language)).join("; ");
    let go_now = format!("{} {symptoms}", say::GO_NOW.of(language));
    [&*go_now, common::NOT_CLEARED.of(language)].into_iter().chain(language.notice()).map(comment).collect()
}

fn recommendation(value: &str) -> Item {
    words(CONTAINS, dcm("121075", "Recommendation"), value)
}

fn presence(present: bool) -> Item {
    if present { sct("52101004", "Present") } else { sct("272519000", "Absent") }
}

fn dcm(value: &str, meaning: &str) -> Item {
    code(value, "DCM", meaning)
}

fn sct(value: &str, meaning: &str) -> Item {
    code(value, "SCT", meaning)
}

fn own(value: &str, meaning: &str) -> Item {
    code(value, OWN_SCHEME, meaning)
}

fn node(relationship: &str, kind: &str, name: Option<Item>, value: InMemElement) -> Item {
    let name = name.map(|name| sequence(tags::CONCEPT_NAME_CODE_SEQUENCE, [name]));
    item(
        [text(tags::RELATIONSHIP_TYPE, relationship), text(tags::VALUE_TYPE, kind), value]
            .into_iter()
            .chain(name),
    )
}

fn container(name: Item, children: Vec<Item>) -> Item {
    let mut container = node(CONTAINS, "CONTAINER", Some(name), sequence(tags::CONTENT_SEQUENCE, children));
    container.put(text(tags::CONTINUITY_OF_CONTENT, "SEPARATE"));
    container
}

fn coded(relationship: &str, name: Item, value: Item) -> Item {
    node(relationship, "CODE", Some(name), sequence(tags::CONCEPT_CODE_SEQUENCE, [value]))
}

fn words(relationship: &str, name: Item, value: &str) -> Item {
    node(relationship, "TEXT", Some(name), text(tags::TEXT_VALUE, value))
}

fn comment(value: &str) -> Item {
    words(CONTAINS, dcm("121106", "Comment"), value)
}

fn uid(name: Item, value: &str) -> Item {
    node(CONTEXT, "UIDREF", Some(name), text(tags::UID, value))
}

fn image(image: &Image) -> Option<Item> {
    let [_, class, instance] = image.uids()?;
    Some(node(CONTAINS, "IMAGE", None, sequence(tags::REFERENCED_SOP_SEQUENCE, [reference(class, instance)])))
}
