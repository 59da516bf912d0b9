//! Training and the box must show the network the same thing.

use std::path::Path;
use std::process::Command;

use image::{Rgb, RgbImage};

use crate::outline::Outline;
use crate::view::View;

const SCRIPT: &str = "
import sys
from PIL import Image
from training import retina
for path in sys.argv[1:]:
    image = Image.open(path)
    found = retina.find(image)
    retina.normalise(found.crop(image), found.mask()).transpose(2, 0, 1).astype('<f4').tofile(path + '.input')
";

/// A shaded ellipse with fine stripes, so that a shift of half a pixel shows.
fn eye(size: (u32, u32), centre: (f32, f32), radii: (f32, f32), surround: u8) -> RgbImage {
    RgbImage::from_fn(size.0, size.1, |x, y| {
        let (u, v) = ((x as f32 - centre.0) / radii.0, (y as f32 - centre.1) / radii.1);
        let light = 1.0 - 0.3 * u.hypot(v)
            + 0.08 * (90.0 * u + 9.0 * (7.0 * v).sin()).sin()
            + 0.05 * (120.0 * v).sin();
        let lettering = (10..90).contains(&x) && (30..44).contains(&y) && x % 8 < 3;
        let notch = (u - 0.72).abs() + (v + 0.72).abs() < 0.1;
        Rgb(match (u.hypot(v) < 1.0 || notch, lettering) {
            (true, _) => [200.0, 110.0, 40.0].map(|level| (level * light) as u8),
            (false, true) => [255 - surround; 3],
            (false, false) => [surround; 3],
        })
    })
}

#[test]
fn training_and_the_box_prepare_a_picture_alike() {
    let Some(python) = std::env::var_os("FUNDUSGATE_PYTHON") else {
        assert!(
            std::env::var_os("CI").is_none(),
            "set FUNDUSGATE_PYTHON to a Python with numpy, Pillow and OpenCV"
        );
        eprintln!("skipped: FUNDUSGATE_PYTHON is not set");
        return;
    };
    let cases = [
        ("cut", eye((1542, 1024), (720.0, 500.0), (610.0, 610.0), 0)),
        ("small", eye((512, 512), (256.0, 256.0), (243.0, 232.0), 2)),
        ("squeezed", eye((900, 900), (450.0, 450.0), (330.0, 495.0), 0)),
        ("white", eye((1400, 1100), (850.0, 560.0), (480.0, 480.0), 255)),
        ("filled", eye((800, 600), (400.0, 300.0), (700.0, 700.0), 0)),
    ];
    let folder = tempfile::tempdir().unwrap();
    let paths = cases.each_ref().map(|(name, image)| {
        let path = folder.path().join(format!("{name}.png"));
        image.save(&path).unwrap();
        path
    });
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../models");
    assert!(
        Command::new(python)
            .args(["-B", "-c", SCRIPT])
            .args(&paths)
            .current_dir(models)
            .status()
            .unwrap()
            .success()
    );

    for ((name, image), path) in cases.iter().zip(paths) {
        let bytes = std::fs::read(path.with_extension("png.input")).unwrap();
        let theirs: Vec<f32> = bytes.as_chunks().0.iter().map(|value| f32::from_le_bytes(*value)).collect();
        let ours = super::normalised(&View::of_retina(image, &Outline::find(image).unwrap(), 512));
        assert_eq!(ours.len(), theirs.len());
        let signal: f32 = theirs.iter().map(|value| value.abs()).sum();
        let error: f32 = ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).sum();
        assert!(error < 0.01 * signal, "{name}: the inputs differ by {:.2}%", 100.0 * error / signal);
    }
}
