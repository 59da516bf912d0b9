//! Simulated cameras, steady and changing.

use fundusgate_fleet::drift::{History, Photograph};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// Says whether the camera was flagged at any point. Each patient has two photographs that are alike.
fn flagged(camera: &mut History, seed: u64, count: u32, (failing, ill): (f64, f64), model: &str) -> bool {
    let mut random = StdRng::seed_from_u64(seed);
    let mut flagged = false;
    for _ in 0..count / 2 {
        let (ungradable, ill) = (random.random_bool(failing), random.random_bool(ill));
        for _ in 0..2 {
            let referable_score = Some(if ill { 0.9 } else { 0.05 });
            camera.add(Photograph {
                ungradable,
                referable_score,
                gradable_score: None,
                model: Some(model.into()),
            });
        }
        flagged |= camera.finding().is_some();
    }
    flagged
}

/// Of 100 cameras that each take 1,000 ordinary photographs and then 300 of another kind.
fn flagged_after(change: (f64, f64), model: &str) -> usize {
    let flags = (0..100).filter(|&seed| {
        let mut camera = History::default();
        flagged(&mut camera, seed, 1000, (0.08, 0.2), "1")
            | flagged(&mut camera, seed + 100, 300, change, model)
    });
    flags.count()
}

#[test]
fn steady_cameras_and_new_models_are_left_alone() {
    assert!(flagged_after((0.08, 0.2), "1") <= 1);
    assert!(flagged_after((0.4, 0.6), "2") <= 1);
}

#[test]
fn a_dirty_lens_and_shifted_scores_are_flagged() {
    assert!(flagged_after((0.35, 0.2), "1") >= 95);
    assert!(flagged_after((0.08, 0.55), "1") >= 95);
}
