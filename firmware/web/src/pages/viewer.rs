//! The clinician's viewer, which shows each frame's original pixels. `viewer.js` works its buttons.

use axum::body::Body;
use axum::http::StatusCode;
use fundusgate_catalogue::{Text, Worded, page, review};
use fundusgate_screening::Eye;
use fundusgate_store::{Evidence, Object};
use fundusgate_workers::{Conversion, ConversionError};
use futures_util::stream;
use maud::{Markup, html};
use tokio::io::AsyncReadExt;

use super::image;
use crate::answer::{Answer, PageError, Reply};
use crate::request::Request;
use crate::{display, layout};

/// Each tool's key and name.
const TOOLS: [(&str, Text); 8] = [
    ("E", review::NEXT_EYE),
    ("N", review::NEXT_PHOTOGRAPH),
    ("+", review::ZOOM_IN),
    ("-", review::ZOOM_OUT),
    ("0", page::FIT),
    ("R", review::RED_FREE),
    ("C", review::CONTRAST),
    ("M", review::MARKS),
];
/// Gives each of red, green and blue the green, in which vessels and bleeding stand out.
const GREEN_ONLY: &str = "0 1 0 0 0  0 1 0 0 0  0 1 0 0 0  0 0 0 1 0";
const PIECE: u64 = 256 << 10;

/// One frame of a photograph.
pub struct Picture<'a> {
    object: &'a Object,
    /// From 0.
    frame: usize,
    frames: usize,
}

/// Every frame of the photographs, the right eye's first. It stops once there are over `most`.
pub fn pictures<'a>(
    request: &Request,
    photographs: &'a [Object],
    most: usize,
) -> Result<Vec<Picture<'a>>, PageError> {
    let of_eye = |eye| photographs.iter().filter(move |object| image::eye_of(object) == eye);
    let mut pictures = Vec::new();
    for object in [Eye::Right, Eye::Left, Eye::Unknown].into_iter().flat_map(of_eye) {
        if pictures.len() > most {
            break;
        }
        let frames = match (!object.pruned)
            .then(|| request.site.converter.count_frames(request.store(), &object.path))
        {
            Some(Ok(frames)) => frames.max(1),
            // The viewer then says that it shows a small copy, or nothing.
            None | Some(Err(ConversionError::Unreadable(_))) => 1,
            Some(Err(fault)) => return Err(anyhow::Error::from(fault).into()),
        };
        pictures.extend((0..frames).map(|frame| Picture { object, frame, frames }));
    }
    Ok(pictures)
}

pub fn show(request: &Request, pictures: &[Picture]) -> Markup {
    html! {
        div #tools .actions {
            @for (key, name) in TOOLS { button.button type="button" data-key=(key) { (request.say(name)) " " kbd { (key) } } }
        }
        @for (number, picture) in (1..).zip(pictures) { (caption(request, picture, number, pictures.len())) }
        p #failed .banner.bad.hidden role="alert" { (request.say(review::CANNOT_SHOW)) }
        div #stage tabindex="0" dir="ltr" { p #loading { (request.say(review::LOADING)) } }
        p.quiet { (request.say(review::PAN_HELP)) }
        p #key .quiet.hidden { (request.say(page::MARKS_KEY)) }
        svg width="0" height="0" { filter #red-free color-interpolation-filters="sRGB" { feColorMatrix values=(GREEN_ONLY) {} } }
        (layout::VIEWER.tag())
    }
}

/// It carries the picture's addresses for the script, and links to it for a browser without one.
fn caption(
    request: &Request,
    &Picture { object, frame, frames }: &Picture,
    number: usize,
    count: usize,
) -> Markup {
    let leaf = if object.pruned { "preview.jpg".into() } else { format!("original.png?frame={frame}") };
    let (address, eye) = (format!("/images/{}/{leaf}", object.id), image::eye_of(object));
    let marks = request.store().evidence_path(object, Evidence::Overlay).filter(|_| frames == 1);
    html! {
        div.caption data-eye=(eye) data-picture=(address) data-marks=[marks.map(|_| format!("/images/{}/overlay.jpg", object.id))] {
            a href=(address) { b { (eye.words(request.language)) } } " "
            span.quiet {
                (number) "/" (count) " · " (display::moment(object.received_at))
                @if frames > 1 { " · " (request.fill(review::FRAME, &[&(frame + 1), &frames])) }
            }
            (image::mismatch(request, object))
            @if object.pruned { p.banner { (request.say(review::ONLY_A_PREVIEW)) } }
        }
    }
}

/// A frame at its full size, with no loss.
pub fn original(request: &Request) -> Reply {
    let object = image::seen_object(request)?;
    if object.pruned {
        return Err(PageError::new(StatusCode::NOT_FOUND, page::PRUNED));
    }
    let conversion = Conversion::Picture { frame: request.field("frame").parse().unwrap_or(0) };
    let converted = request.site.converter.convert(request.store(), &object.path, conversion);
    let converted = converted
        .map_err(|fault| PageError::new(StatusCode::UNPROCESSABLE_ENTITY, page::FAILED).with(fault))?;
    // The open file outlives its name, and is sent in pieces: it may have 50 MB.
    let file = tokio::fs::File::from_std(std::fs::File::open(&converted.path).map_err(anyhow::Error::from)?);
    let pieces = stream::try_unfold(file, |mut file| async move {
        let mut piece = Vec::new();
        let length = (&mut file).take(PIECE).read_to_end(&mut piece).await?;
        Ok::<_, std::io::Error>((length > 0).then_some((piece, file)))
    });
    Answer::file("image/png", "inline", Body::from_stream(pieces))
}
