//! Finds how wide a frame is from the size of the disc, and reads it in tiles at the trained scale.

use image::RgbImage;

use crate::network::Reading;
use crate::outline::Outline;
use crate::pack::Pack;
use crate::scores::{Logits, Score};
use crate::view::View;

/// A frame is wide if a standard field covers less than this share of its side: from about 70 degrees.
const WIDE: f64 = 0.65;
/// The shares in a frame of 200 degrees, and in one of 130.
const USUAL: [f64; 2] = [0.28, 0.45];
/// Bounds the number of tiles.
const NARROWEST: f64 = 0.2;
/// So that a lesion on one tile's edge lies well inside the next.
const OVERLAP: f64 = 0.12;
/// A tile with less retina than this is left to its neighbours.
const LEAST_RETINA: f64 = 0.15;

/// A standard field inside a frame, in shares of the side of the frame's square view.
#[derive(Clone, Copy, Debug)]
pub struct Pole {
    pub centre: (f64, f64),
    pub side: f64,
}

/// A frame, with the view of all of it.
pub struct Frame<'a> {
    pub image: &'a RgbImage,
    pub outline: &'a Outline,
    pub whole: &'a View,
}

impl Pole {
    /// Where a 200-degree camera has it, for a frame that shows no disc.
    pub const ASSUMED: Self = Self { centre: (0.5, 0.5), side: USUAL[0] };

    /// Centred on the fovea, if that is sure, and at the disc's scale. `reading` is of this pole's own view.
    fn corrected(self, reading: &Reading) -> Option<Self> {
        let fovea = reading.landmarks?.fovea;
        let moved = |centre: f64, at: f32| match fovea.certainty > 0.5 {
            true => centre + (f64::from(at) - 0.5) * self.side,
            false => centre,
        };
        Some(Self {
            centre: (moved(self.centre.0, fovea.x), moved(self.centre.1, fovea.y)),
            side: (self.side * f64::from(reading.scale()?)).clamp(NARROWEST, 1.0),
        })
    }

    /// Whether the frame around it is a wide-field one.
    pub fn is_wide(self) -> bool {
        self.side < WIDE
    }
}

impl Frame<'_> {
    /// The posterior pole, if a disc of the right size is seen in it. With `search`, the usual cameras'
    /// poles are tried too.
    pub fn find_pole(&self, pack: &Pack, whole: &Reading, search: bool) -> Result<Option<Pole>, String> {
        let all = Pole { centre: (0.5, 0.5), side: 1.0 };
        let seen = all.corrected(whole);
        let standard = seen.is_some_and(|pole| !pole.is_wide()).then_some(all);
        if standard.is_some() && whole.measured_scale().is_some() {
            return Ok(standard);
        }
        let usual = USUAL.map(|side| Pole { side, ..all }).into_iter().filter(|_| search);
        for pole in seen.filter(|pole| pole.is_wide()).into_iter().chain(usual) {
            let reading = pack.read(&self.pole(pole))?;
            // It takes both landmarks to overrule a disc of the standard size.
            let scale = if standard.is_some() { reading.measured_scale() } else { reading.scale() };
            if scale.is_some_and(|scale| (0.65..1.4).contains(&scale)) {
                return Ok(pole.corrected(&reading));
            }
        }
        Ok(standard)
    }

    /// The pole's view, round as a standard camera would show it.
    pub fn pole(&self, pole: Pole) -> View {
        self.tile(pole).rounded()
    }

    fn tile(&self, Pole { centre, side }: Pole) -> View {
        self.whole.zoomed(self.image, self.outline, centre, side)
    }

    /// Squares of the pole's size that cover the whole retina.
    pub fn tiles(&self, side: f64) -> impl Iterator<Item = View> {
        let (bounds, covers) = (self.outline.bounds(), self.whole.covers);
        let rows = centres(bounds.height / covers.height, side);
        centres(bounds.width / covers.width, side)
            .flat_map(move |x| rows.clone().map(move |y| self.tile(Pole { centre: (x, y), side })))
            .filter(|tile| tile.retina_pixels().count() as f64 >= LEAST_RETINA * tile.mask.cells.len() as f64)
    }
}

/// The fewest tiles that cover `length` around the middle.
fn centres(length: f64, side: f64) -> impl Iterator<Item = f64> + Clone {
    let spread = (length - side).max(0.0);
    let gaps = (spread / (side * (1.0 - OVERLAP))).ceil();
    (0..=gaps as u32).map(move |step| 0.5 - spread / 2.0 + spread * f64::from(step) / gaps.max(1.0))
}

/// Adds a tile's disease to the pole's. Only the pole can show oedema, but exudates anywhere refer.
pub fn add_tile(pole: &mut Logits, tile: &Logits) {
    for score in Logits::REFERRING {
        let counts_as = if score == Score::Dme { Score::Referable } else { score };
        if let (Some(own), Some(other)) = (pole.0.get_mut(&counts_as), tile.0.get(&score)) {
            *own = own.max(*other);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_reach_both_edges_and_overlap() {
        for (length, side) in [(1.0, 0.2), (1.0, 0.28), (0.8, 0.45), (0.6, 0.64), (1.0, 1.0)] {
            let all: Vec<_> = centres(length, side).collect();
            assert!(all[0] - side / 2.0 <= 0.5 - length / 2.0 + 1e-9, "{all:?}");
            assert!(all[all.len() - 1] + side / 2.0 >= 0.5 + length / 2.0 - 1e-9, "{all:?}");
            assert!(all.len() <= 6 && all.windows(2).all(|pair| pair[1] - pair[0] <= side * (1.0 - OVERLAP)));
        }
    }
}
