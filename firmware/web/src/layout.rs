//! The frame around every page.

use fundusgate_catalogue::{Language, access, common, page, setup};
use fundusgate_store::Role;
use maud::{DOCTYPE, Markup, html};

use super::answer::Page;
use super::visit::Visit;
use super::{forms, live};

pub const STYLE: &str = include_str!("assets/page.css");
pub const SCRIPT: &str = include_str!("assets/live.js");
/// For browsers that run no script.
const REFRESH_SECONDS: u32 = 5;

// Plain divs, because an old Internet Explorer cannot style HTML5's own elements.
pub fn document(visit: &Visit, page: &Page) -> Markup {
    html! {
        (DOCTYPE)
        html lang=(visit.language.code()) {
            head {
                meta charset="utf-8";
                meta http-equiv="X-UA-Compatible" content="IE=edge";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (visit.say(page.title)) " · fundusgate" }
                link rel="stylesheet" href={ "/page.css?" (live::digest(STYLE)) };
                @if page.live.is_some() {
                    noscript { meta http-equiv="refresh" content=(REFRESH_SECONDS); }
                }
            }
            body {
                (top(visit))
                div.sheet role="main" {
                    @if visit.context.demo { p.banner { (visit.say(page::DEMO)) } }
                    @if page.live.is_some() {
                        p #offline .hidden role="alert" { (visit.say(page::NOT_CONNECTED)) }
                        div #live data-seen=(live::digest(&page.body.0)) { (page.body) }
                        script src={ "/live.js?" (live::digest(SCRIPT)) } {}
                    } @else {
                        (page.body)
                    }
                }
                div.sheet.foot role="contentinfo" {
                    p { (visit.say(common::NOT_CLEARED)) }
                    @if visit.language != Language::English { p { (visit.say(common::MODEL_TRANSLATED)) } }
                }
            }
        }
    }
}

fn top(visit: &Visit) -> Markup {
    let tabs = [
        ("/", page::TODAY, Role::Operator),
        ("/search", page::SEARCH, Role::Operator),
        ("/walk-ins", page::WALK_INS, Role::Operator),
        ("/status", page::STATUS, Role::Operator),
        ("/setup", setup::SET_UP, Role::Engineer),
        ("/update", fundusgate_catalogue::update::UPDATES, Role::Engineer),
    ];
    html! {
        div.top role="banner" { div.sheet {
            div.user {
                @for language in Language::ALL.into_iter().filter(|other| *other != visit.language) {
                    a href=(visit.address_in(language)) lang=(language.code()) { (language.own_name()) }
                }
                @if visit.account.is_some() && !visit.context.demo {
                    a href="/password" title=(visit.say(access::CHANGE_PASSWORD)) { (visit.account_name()) }
                    (forms::button(visit, "/sign-out", &[], access::SIGN_OUT))
                }
            }
            div.brand { "fundusgate " span { (visit.context.config.device.id) } }
            @if let Some(account) = &visit.account {
                div.tabs role="navigation" {
                    @for (path, name, _) in tabs.into_iter().filter(|tab| account.role >= tab.2) {
                        a.current[visit.uri.path().split('/').nth(1) == path.get(1..)] href=(path) { (visit.say(name)) }
                    }
                }
            }
        } }
    }
}
