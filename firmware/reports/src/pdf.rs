//! Draws pages as PDF, with real text in embedded subsets of the fonts.

use std::collections::HashMap;
use std::rc::Rc;

use fundusgate_catalogue::{Language, report};
use krilla::Document;
use krilla::color::rgb;
use krilla::geom::{PathBuilder, Point, Rect, Size, Transform};
use krilla::image::Image;
use krilla::metadata::Metadata;
use krilla::page::PageSettings;
use krilla::paint::Fill;
use krilla::surface::Surface;
use krilla::text::{Font, GlyphId, KrillaGlyph};

use crate::Error;
use crate::page::{self, Area, Colour, Mark, Page};

const PICTURE_QUALITY: u8 = 85;

/// Each font is embedded once, for all pages.
type Embedded = HashMap<*const crate::fonts::Font, Option<Font>>;

pub fn draw(pages: &[Page], language: Language) -> Result<Vec<u8>, Error> {
    let mut document = Document::new();
    let metadata = Metadata::new().title(report::TITLE.of(language).into()).language(language.code().into());
    document.set_metadata(metadata.creator("fundusgate".into()));
    let mut fonts = Embedded::new();
    for marks in pages {
        let size = PageSettings::from_wh(page::WIDTH, page::HEIGHT).ok_or(Error::Undrawable)?;
        draw_marks(marks, &mut document.start_page_with(size).surface(), &mut fonts)?;
    }
    // Its errors can quote the text, which names the patient.
    document.finish().map_err(|_| Error::Undrawable)
}

fn draw_marks(marks: &[Mark], surface: &mut Surface<'_>, fonts: &mut Embedded) -> Result<(), Error> {
    let fill = |[red, green, blue]: Colour| {
        Some(Fill { paint: rgb::Color::new(red, green, blue).into(), ..Fill::default() })
    };
    for mark in marks {
        match mark {
            &Mark::Fill(Area { x, y, width, height }, colour) => {
                let mut path = PathBuilder::new();
                path.push_rect(Rect::from_xywh(x, y, width, height).ok_or(Error::Undrawable)?);
                surface.set_fill(fill(colour));
                surface.draw_path(&path.finish().ok_or(Error::Undrawable)?);
            }
            Mark::Picture(area, picture) => {
                let image = Image::from_jpeg(page::jpeg(picture, PICTURE_QUALITY)?.into(), true)
                    .map_err(|_| Error::Undrawable)?;
                let size = Size::from_wh(area.width, area.height).ok_or(Error::Undrawable)?;
                surface.push_transform(&Transform::from_translate(area.x, area.y));
                surface.draw_image(image, size);
                surface.pop();
            }
            Mark::Text { x, baseline, style, run } => {
                let font = fonts
                    .entry(Rc::as_ptr(&run.font))
                    .or_insert_with(|| Font::new(run.font.0.clone().into(), 0));
                let glyphs = run.glyphs.iter().map(|glyph| {
                    let (id, (right, up)) = (GlyphId::new(glyph.id.into()), glyph.offset);
                    KrillaGlyph::new(id, glyph.advance, right, up, 0.0, glyph.letters.clone(), None)
                });
                let (start, font) = (Point::from_xy(*x, *baseline), font.clone().ok_or(Error::Undrawable)?);
                surface.set_fill(fill(style.colour));
                surface.draw_glyphs(start, &glyphs.collect::<Vec<_>>(), font, &run.text, style.size, false);
            }
        }
    }
    Ok(())
}
