//! The report's type and colours.

use crate::fonts::Weight;
use crate::page::{Colour, Style};

pub const GUTTER: f32 = 14.0;

pub const INK: Colour = [20, 24, 28];
pub const GREY: Colour = [75, 82, 90];
pub const RULE: Colour = [175, 181, 188];
pub const PAPER: Colour = [255; 3];

pub const TITLE: Style = Style { size: 14.0, weight: Weight::Bold, colour: INK };
pub const HEADING: Style = Style { size: 10.5, ..TITLE };
/// What the patient reads, who may not see well.
pub const PLAIN: Style = Style { weight: Weight::Regular, ..HEADING };
pub const STRONG: Style = Style { size: 9.0, ..TITLE };
pub const BODY: Style = Style { weight: Weight::Regular, ..STRONG };
pub const SMALL: Style = Style { size: 7.5, weight: Weight::Regular, colour: GREY };
