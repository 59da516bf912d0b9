//! Worked examples, and a simulation of how often the intervals hold the truth.

use fundusgate_fleet::accuracy::{Accuracy, Estimate, NoSuggestion, Review, Sample};
use fundusgate_screening::Outcome::{self, Refer, ReferUngradable, Rescreen};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const UNSEEN: Option<Review> = None;
const ILL: Option<Review> = Some(Review { referable: Some(true), score: None });
const WELL: Option<Review> = Some(Review { referable: Some(false), score: None });
const UNCLEAR: Option<Review> = Some(Review { referable: None, score: None });

/// From counts of studies, all of them drawn.
fn sample(groups: &[(Outcome, Option<Review>, u32)]) -> Sample {
    let mut sample = Sample::default();
    for &(outcome, review, count) in groups {
        (0..count).for_each(|_| sample.add(outcome, true, review));
    }
    sample
}

fn scored(referable: bool, score: f64) -> Option<Review> {
    Some(Review { referable: Some(referable), score: Some(score) })
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, within: f64) {
    assert!((found - wanted).abs() <= within, "{found} is not {wanted}");
}

#[test]
fn with_every_study_reviewed_the_interval_is_clopper_and_pearsons() {
    for (referred, cleared, low, high) in [
        (81, 182, 0.2527, 0.3676),
        (45, 5, 0.7819, 0.9667),
        (20, 0, 0.8316, 1.0),
        (0, 20, 0.0, 0.1684),
        (5, 5, 0.1871, 0.8129),
    ] {
        let found = sample(&[(Refer, ILL, referred), (Rescreen, ILL, cleared)]).accuracy().sensitivity;
        assert_eq!(found.share, Some(f64::from(referred) / f64::from(referred + cleared)));
        assert_near(found.low, low, 0.002);
        assert_near(found.high, high, 0.002);
    }
}

#[test]
fn a_review_stands_for_the_unreviewed_studies_of_its_stratum() {
    // Referrals weigh 2 as half are still to do, `review` outcomes 1, and all-clears 10.
    let mut sample = sample(&[
        (Refer, ILL, 40),
        (Refer, WELL, 9),
        (Refer, UNCLEAR, 1),
        (Refer, UNSEEN, 50),
        (Outcome::Review, ILL, 10),
        (Outcome::Review, WELL, 30),
        (Rescreen, ILL, 1),
        (Rescreen, WELL, 79),
        (Outcome::Retake, ILL, 7),
    ]);
    // Those that were not drawn count as studies, whatever a clinician made of them.
    (0..720).for_each(|number| sample.add(Rescreen, false, ILL.filter(|_| number < 30)));
    let Accuracy { sensitivity, specificity } = sample.accuracy();
    assert_eq!(sensitivity.share, Some(80.0 / (80.0 + 10.0 + 10.0)));
    assert_eq!(specificity.share, Some((30.0 + 790.0) / (30.0 + 790.0 + 18.0)));
    assert_eq!(sample.missed().share, Some(0.1));
    assert_eq!((sample.undrawn.len(), sample.found(true), sample.all_clears_reviewed()), (30, 51, 80));
}

#[test]
fn few_reviews_of_all_clears_promise_little() {
    let after = |reviewed| {
        let groups = [(Refer, ILL, 100), (Rescreen, WELL, reviewed), (Rescreen, UNSEEN, 900 - reviewed)];
        sample(&groups).accuracy().sensitivity
    };
    assert!(after(0).share.is_none() && after(0).low < 0.05);
    // No miss in 90 allows 3.7, and each stands for ten: 100 / 137.
    assert_eq!(after(90).share, Some(1.0));
    assert_near(after(90).low, 0.73, 0.01);
    assert_eq!(Sample::default().missed(), Estimate { share: None, low: 0.0, high: 1.0 });
}

#[test]
fn the_threshold_is_the_most_specific_that_finds_enough_by_weight() {
    let with_misses = |misses, score| {
        sample(&[
            (Refer, scored(true, 0.805), 95),
            (Refer, scored(false, 0.405), 50),
            (ReferUngradable, scored(true, 0.0), 5),
            (Rescreen, scored(true, score), misses),
            (Rescreen, scored(false, 0.005), 100 - misses),
            (Rescreen, UNSEEN, 900),
        ])
    };
    // One miss in the sample is ten in all, so only 100 of 110 are referred at 0.3.
    let (threshold, accuracy) = with_misses(1, 0.125).suggest_threshold(0.3).unwrap();
    assert_eq!((threshold, accuracy.sensitivity.share), (0.12, Some(1.0)));
    assert_eq!(accuracy.specificity.share, Some(990.0 / 1040.0));
    assert_eq!(with_misses(1, 0.001).suggest_threshold(0.3), Err(NoSuggestion::OutOfReach));
    // 0.41 would do better in this sample, which is too small to be sure of that.
    assert_eq!(with_misses(0, 0.0).suggest_threshold(0.3).unwrap().0, 0.3);

    let sure = |ill, wrongly_referred, all_clears| {
        let referred = [(Refer, scored(true, 0.805), ill), (Refer, scored(false, 0.405), wrongly_referred)];
        sample(&[&referred[..], &[(Rescreen, scored(false, 0.01), all_clears)]].concat())
            .suggest_threshold(0.3)
            .map(|(threshold, _)| threshold)
    };
    assert_eq!([sure(50, 9, 100), sure(50, 0, 100)], [Ok(0.41), Ok(0.3)]);
    assert_eq!([sure(49, 9, 100), sure(50, 9, 99)], [Err(NoSuggestion::TooFewReviews); 2]);
}

/// Of 1,000 cameras, how many have the truth inside their interval for sensitivity, and for specificity.
fn covered(patients: u32, sensitivity: f64, specificity: f64, reviewed: f64) -> [u32; 2] {
    let (mut random, mut covered) = (StdRng::seed_from_u64(patients.into()), [0; 2]);
    for _ in 0..1000 {
        let mut sample = Sample::default();
        for _ in 0..patients {
            let is_ill = random.random_bool(0.15);
            let is_referred = random.random_bool(if is_ill { sensitivity } else { 1.0 - specificity });
            let is_doubted = !is_referred && random.random_bool(if is_ill { 0.5 } else { 0.05 });
            let not_referred = if is_doubted { Outcome::Review } else { Rescreen };
            let review = if is_ill { ILL } else { WELL }.filter(|_| random.random_bool(reviewed));
            sample.add(if is_referred { Refer } else { not_referred }, random.random_bool(0.1), review);
        }
        let found = sample.accuracy();
        let pairs = [(found.sensitivity, sensitivity), (found.specificity, specificity)];
        for (count, (estimate, truth)) in covered.iter_mut().zip(pairs) {
            *count += u32::from((estimate.low..=estimate.high).contains(&truth));
        }
    }
    covered
}

#[test]
fn the_intervals_hold_the_truth_at_least_95_times_in_100() {
    for (patients, sensitivity, specificity, reviewed) in
        [(100, 0.9, 0.9, 1.0), (300, 0.7, 0.95, 0.1), (1000, 0.95, 0.85, 0.5), (3000, 0.6, 0.8, 1.0)]
    {
        let covered = covered(patients, sensitivity, specificity, reviewed);
        println!("{patients} patients, {reviewed} reviewed: {covered:?}");
        assert!(covered.iter().all(|count| *count >= 945), "{patients} patients: {covered:?}");
        // With many reviews they are not needlessly wide.
        assert!(patients < 3000 || covered.iter().all(|count| *count <= 990), "{covered:?}");
    }
}
