//! Asks for the lens to be cleaned, and shows where its dust is.

use fundusgate_catalogue::lens;
use fundusgate_grader::{Dust, SPOT_GRID, lenses};
use maud::{Markup, html};

use crate::answer::{Answer, Reply};
use crate::request::Request;
use crate::{display, forms};

pub fn banner(request: &Request) -> Markup {
    html! {
        @if !lenses::all_dust(request.store().directory()).is_empty() {
            p.banner { (request.say(lens::CLEAN_IT)) ". " a href="/status#lens" { (request.say(lens::SEE_WHERE)) } }
        }
    }
}

pub fn cards(request: &Request) -> Markup {
    html! {
        div #lens {
            @for (camera, dust) in lenses::all_dust(request.store().directory()) {
                div.card { div.advice.act {
                    (display::sign("!"))
                    div { b { (request.say(lens::CLEAN_IT)) ": " (camera) } }
                    div { (request.fill(lens::SPECKS, &[&dust.specks.len()])) }
                    (map(&dust))
                    (forms::button(request, "/status/lens-cleaned", &[("camera", &camera)], lens::CLEANED))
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

pub fn cleaned(request: &Request) -> Reply {
    lenses::forget(request.store().directory(), request.field("camera")).map_err(anyhow::Error::from)?;
    Answer::redirect("/status")
}
