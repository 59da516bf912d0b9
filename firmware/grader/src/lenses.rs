//! What the box has learnt of each camera's dust. It is soon learnt again, so a lost file is no fault.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::dust::{Dust, Lens, Sighting};

/// Cameras times picture sizes. The one unused for longest is forgotten.
const MOST_LENSES: usize = 8;
const FOLDER: &str = "dust";
const SIGHTINGS: &str = "sightings.json";
/// Follows from the sightings, and is small enough to read for every page.
const SPECKS: &str = "specks.json";

type Lenses = Vec<(String, Dust, Lens)>;

/// Each camera's name, with its dust at one picture size.
pub fn all_dust(data_dir: &Path) -> Vec<(String, Dust)> {
    read(&data_dir.join(FOLDER).join(SPECKS))
}

/// One camera's dust, for each picture size that has any.
pub fn dust_of(data_dir: &Path, camera: &str) -> Vec<Dust> {
    all_dust(data_dir).into_iter().filter(|(name, _)| name == camera).map(|(_, dust)| dust).collect()
}

/// Adds one photograph's spots to what is known of its camera. `patient` tells patients apart, and is saved.
pub fn learn(data_dir: &Path, camera: &str, patient: &str, sighting: Sighting) -> io::Result<()> {
    change(data_dir, |lenses| {
        let known = lenses.iter().position(|(name, dust, _)| name == camera && dust.size == sighting.size);
        let mut lens = known.map(|index| lenses.remove(index).2).unwrap_or_default();
        lens.learn(Some(patient), sighting);
        lenses.insert(0, (camera.into(), lens.dust(), lens));
        lenses.truncate(MOST_LENSES);
    })
}

/// Forgets a camera's dust, once its lens has been cleaned.
pub fn forget(data_dir: &Path, camera: &str) -> io::Result<()> {
    change(data_dir, |lenses| lenses.retain(|(name, ..)| name != camera))
}

fn change(data_dir: &Path, edit: impl FnOnce(&mut Lenses)) -> io::Result<()> {
    let folder = data_dir.join(FOLDER);
    fs::create_dir_all(&folder)?;
    let turn = File::open(&folder)?;
    turn.lock()?;
    let mut lenses: Lenses = read(&folder.join(SIGHTINGS));
    edit(&mut lenses);
    write(&folder.join(SIGHTINGS), &lenses)?;
    let dusty = lenses.iter().filter(|(_, dust, _)| !dust.specks.is_empty());
    write(&folder.join(SPECKS), &dusty.map(|(name, dust, _)| (name, dust)).collect::<Vec<_>>())
}

fn read<T: DeserializeOwned + Default>(path: &Path) -> T {
    fs::read(path).ok().and_then(|text| serde_json::from_slice(&text).ok()).unwrap_or_default()
}

fn write(path: &Path, value: &impl Serialize) -> io::Result<()> {
    let part = path.with_extension("part");
    fs::write(&part, serde_json::to_vec(value)?)?;
    fs::rename(part, path)
}
