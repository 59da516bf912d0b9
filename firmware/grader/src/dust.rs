//! Learns a camera's dust: a spot at one place on the sensor, in different patients' eyes, is dirt.

use std::collections::{HashMap, VecDeque};

use fundusgate_imaging::Picture;
use fundusgate_screening::Fingerprint;
use serde::{Deserialize, Serialize};

use crate::outline::Outline;
use crate::spots::{self, GRID, Spot};

/// A lens remembers one photograph of each of this many patients.
const PATIENTS: usize = 32;
/// A speck that none of this many of the latest patients showed has been cleaned off.
const LATEST: usize = 6;
/// Photographs whose fingerprints agree this well show one eye, whatever their labels say.
const SAME_EYE: f32 = 0.62;
/// The most that is ever filled in, as a share of the picture.
const LARGEST_SHARE: f32 = 0.01;

/// What one photograph tells of its camera's dust.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sighting {
    /// The picture's full width and height.
    pub size: (u32, u32),
    fingerprint: String,
    spots: Vec<Spot>,
}

/// The latest sightings of one camera at one picture size, newest first, each with its patient if known.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Lens(VecDeque<(Option<String>, Sighting)>);

/// The specks on pictures of one size.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dust {
    /// The pictures' full width and height.
    pub size: (u32, u32),
    pub specks: Vec<Spot>,
}

impl Sighting {
    pub(crate) fn of(picture: &Picture) -> Option<Self> {
        let outline = Outline::find(&picture.pixels).filter(|_| picture.colour)?;
        Some(Self {
            size: (picture.full_width, picture.full_height),
            fingerprint: crate::fingerprint::of(&picture.pixels, &outline).to_string(),
            spots: spots::find(&picture.pixels, &outline),
        })
    }
}

impl Lens {
    /// Remembers a photograph in place of any other of that patient or that eye.
    pub fn learn(&mut self, patient: Option<&str>, sighting: Sighting) {
        let eye = Fingerprint::parse(&sighting.fingerprint);
        let same_eye = |other: &Sighting| {
            let other = Fingerprint::parse(&other.fingerprint);
            eye.as_ref().zip(other).is_some_and(|(eye, other)| eye.agreement(&other) >= SAME_EYE)
        };
        self.0
            .retain(|(known, other)| (patient.is_none() || known.as_deref() != patient) && !same_eye(other));
        self.0.push_front((patient.map(Into::into), sighting));
        self.0.truncate(PATIENTS);
    }

    /// The plainest specks, as many as may be filled in.
    pub fn dust(&self) -> Dust {
        let size = self.0.front().map_or((0, 0), |(_, sighting)| sighting.size);
        let points = GRID.pow(2) as f32 * size.0.min(size.1) as f32 / size.0.max(size.1).max(1) as f32;
        let mut room = LARGEST_SHARE * points;
        let mut specks: Vec<Spot> = Vec::new();
        for spot in self.recurring() {
            let apart = |other: &Spot| {
                f32::from(spot.x.abs_diff(other.x)).hypot(spot.y.abs_diff(other.y).into())
                    > spot.radius.max(other.radius).into()
            };
            let area = std::f32::consts::PI * f32::from(spot.radius).powi(2);
            if area <= room && specks.iter().all(apart) {
                room -= area;
                specks.push(spot);
            }
        }
        Dust { size, specks }
    }

    /// The spots that too many patients share for chance, with their mean place and contrast. Plainest first.
    fn recurring(&self) -> Vec<Spot> {
        let needed = 5 + self.0.len() as u32 / 14;
        let key = |spot: &Spot, x: u16, y: u16| (x, y, spot.radius, spot.contrast > 0);
        let mut seen: HashMap<_, Vec<(usize, Spot)>> = HashMap::new();
        for (patient, (_, sighting)) in self.0.iter().enumerate() {
            for spot in &sighting.spots {
                seen.entry(key(spot, spot.x, spot.y)).or_default().push((patient, *spot));
            }
        }
        let mut found = Vec::new();
        for spot in self.0.iter().take(LATEST).flat_map(|(_, sighting)| &sighting.spots) {
            let near = |at: u16| at.saturating_sub(1)..=at.saturating_add(1);
            let places = near(spot.x).flat_map(|x| near(spot.y).map(move |y| key(spot, x, y)));
            let alike: Vec<_> = places.filter_map(|place| seen.get(&place)).flatten().collect();
            let patients =
                alike.iter().fold(0_u64, |set, (patient, _)| set | 1 << (patient % 64)).count_ones();
            if patients >= needed {
                let mean = |value: fn(&Spot) -> f32| {
                    (alike.iter().map(|(_, spot)| value(spot)).sum::<f32>() / alike.len() as f32).round()
                };
                let (x, y) = (mean(|spot| spot.x.into()) as u16, mean(|spot| spot.y.into()) as u16);
                let contrast = mean(|spot| spot.contrast.into()) as i16;
                found.push((patients * u32::from(contrast.unsigned_abs()), Spot { x, y, contrast, ..*spot }));
            }
        }
        found.sort_by_key(|&(evidence, _)| std::cmp::Reverse(evidence));
        found.into_iter().map(|(_, spot)| spot).collect()
    }
}

impl Dust {
    /// A copy of the picture with the specks filled in, unless there are none for its size.
    pub(crate) fn removed(all: &[Self], picture: &Picture) -> Option<Picture> {
        let fits =
            |dust: &&Self| dust.size == (picture.full_width, picture.full_height) && !dust.specks.is_empty();
        let dust = all.iter().find(fits)?;
        let mut cleaned = picture.clone();
        dust.specks.iter().for_each(|&speck| spots::fill(&mut cleaned.pixels, speck));
        Some(cleaned)
    }
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

    use super::*;

    const SPECK: Spot = Spot { x: 100, y: 200, radius: 5, contrast: -60 };

    fn sighting(eye: usize, spots: &[Spot]) -> Sighting {
        let vessels = Fingerprint::from_fn(|x, y| {
            BuildHasherDefault::<DefaultHasher>::default().hash_one((eye, x, y)).is_multiple_of(2)
        });
        Sighting { size: (3000, 2000), fingerprint: vessels.to_string(), spots: spots.to_vec() }
    }

    fn lens_after(eyes: std::ops::Range<usize>, spots: &[Spot]) -> Lens {
        let mut lens = Lens::default();
        eyes.for_each(|eye| lens.learn(None, sighting(eye, spots)));
        lens
    }

    #[test]
    fn five_patients_make_a_speck_and_six_without_it_clear_it() {
        assert_eq!(lens_after(0..4, &[SPECK]).dust().specks, []);
        assert_eq!(lens_after(0..5, &[SPECK]).dust().specks, [SPECK]);
        let mut lens = lens_after(0..40, &[SPECK]);
        assert_eq!(lens.0.len(), PATIENTS);
        for eye in 40..46 {
            assert_eq!(lens.dust().specks, [SPECK]);
            lens.learn(None, sighting(eye, &[]));
        }
        assert_eq!(lens.dust().specks, []);
    }

    #[test]
    fn one_patient_teaches_nothing_under_one_name_or_many() {
        let (mut one_name, mut one_eye) = (Lens::default(), Lens::default());
        for visit in 0..20 {
            one_name.learn(Some("17"), sighting(visit, &[SPECK]));
            one_eye.learn(Some(&visit.to_string()), sighting(0, &[SPECK]));
        }
        assert_eq!((one_name.dust().specks, one_eye.dust().specks), (vec![], vec![]));
    }

    #[test]
    fn the_plainest_specks_are_kept_within_a_hundredth_of_the_picture() {
        let speck = |n: u16| Spot { x: 20 * (n % 30), y: 20 * (n / 30), radius: 5, contrast: -10 - n as i16 };
        let dust = lens_after(0..8, &(0..300).map(speck).collect::<Vec<_>>()).dust();
        assert_eq!(dust.specks, (266..300).rev().map(speck).collect::<Vec<_>>());
    }
}
