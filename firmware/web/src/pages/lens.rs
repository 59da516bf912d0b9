//! Asks for the lens to be cleaned, and shows where its dust is.

use fundusgate_catalogue::lens;
use fundusgate_grader::{Dust, SPOT_GRID};
use maud::{Markup, html};

use crate::grading::lenses;
use crate::web::answer::{Answer, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms};

pub fn banner(visit: &Visit) -> Markup {
    html! {
        @if !lenses::all_dust(visit.store().directory()).is_empty() {
            p.banner { (visit.say(lens::CLEAN_IT)) ". " a href="/status#lens" { (visit.say(lens::SEE_WHERE)) } }
        }
    }
}

pub fn cards(visit: &Visit) -> Markup {
    html! {
        div #lens {
            @for (camera, dust) in lenses::all_dust(visit.store().directory()) {
                div.card { div.advice.act {
                    (display::sign("!"))
                    div { b { (visit.say(lens::CLEAN_IT)) ": " (camera) } }
                    div { (visit.fill(lens::SPECKS, &[&dust.specks.len()])) }
                    (map(&dust))
                    (forms::button(visit, "/status/lens-cleaned", &[("camera", &camera)], lens::CLEANED))
                } }
            }
        }
    }
}

/// The picture's frame with a ring round each speck.
fn map(Dust { size, specks }: &Dust) -> Markup {
    let longer = u64::from(size.0.max(size.1).max(1));
    let [width, height] = [size.0, size.1].map(|side| u64::from(side) * u64::from(SPOT_GRID) / longer);
    html! {
        svg.dust viewBox={ "0 0 " (width) " " (height) } {
            rect width=(width) height=(height) fill="#17232c" {}
            circle cx=(width / 2) cy=(height / 2) r=(width.max(height) * 2 / 5) fill="#e9b48a" {}
            @for speck in specks {
                circle cx=(speck.x) cy=(speck.y) r=(speck.radius) fill="#17232c" stroke="#fff" stroke-width="3" {}
            }
        }
    }
}

pub fn cleaned(visit: &Visit) -> Reply {
    lenses::forget(visit.store().directory(), visit.field("camera")).map_err(anyhow::Error::from)?;
    Answer::redirect("/status")
}
