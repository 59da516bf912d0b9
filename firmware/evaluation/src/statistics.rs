//! Figures with 95% intervals. One patient's images are alike, so patients are what is resampled.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde::Serialize;

const RESAMPLES: usize = 1000;
const Z: f64 = 1.959_964;

/// A figure, with its 95% interval from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
    /// The images that it rests on.
    pub images: usize,
}

/// A value from one image, and the number of that image's patient.
pub type Observed<T> = (usize, T);
/// Counts of images by DR grade. Rows are labels and columns are the box's grades.
pub type Confusion = [[u32; 5]; 5];

/// Percentile bootstrap. `statistic` is told how often each patient was drawn.
fn bootstrap<T>(observed: &[Observed<T>], statistic: impl Fn(&[u32]) -> f64) -> Option<Estimate> {
    let mut patients: Vec<usize> = observed.iter().map(|(patient, _)| *patient).collect();
    patients.sort_unstable();
    patients.dedup();
    let mut weights = vec![1; patients.last()? + 1];
    let value = Some(statistic(&weights)).filter(|value| value.is_finite())?;
    let mut rng = StdRng::seed_from_u64(0);
    let resample = |_| {
        weights.fill(0);
        for _ in &patients {
            weights[patients[rng.random_range(0..patients.len())]] += 1;
        }
        statistic(&weights)
    };
    let mut values: Vec<f64> = (0..RESAMPLES).map(resample).filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    let tail = values.len() / 40;
    Some(Estimate {
        value,
        low: *values.get(tail)?,
        high: values[values.len() - 1 - tail],
        images: observed.len(),
    })
}

/// The interval is at least Wilson's, as resampling cannot see past a sample without misses.
pub fn share(observed: &[Observed<bool>]) -> Option<Estimate> {
    let estimate = bootstrap(observed, |weights| {
        let count = |all: bool| observed.iter().filter(|o| all || o.1).map(|o| weights[o.0]).sum::<u32>();
        f64::from(count(false)) / f64::from(count(true))
    })?;
    let (p, n) = (estimate.value, observed.len() as f64);
    let reach = Z * (p * (1.0 - p) / n + Z * Z / (4.0 * n * n)).sqrt();
    let bound = |reach: f64| ((p + Z * Z / (2.0 * n) + reach) / (1.0 + Z * Z / n)).clamp(0.0, 1.0);
    Some(Estimate { low: estimate.low.min(bound(-reach)), high: estimate.high.max(bound(reach)), ..estimate })
}

/// Scores and whether the disease is there, highest score first.
pub struct Ranking(Vec<Observed<(f32, bool)>>);

/// A threshold, and how well it does.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct OperatingPoint {
    pub threshold: f32,
    pub sensitivity: f64,
    pub specificity: f64,
}

impl Ranking {
    /// Sorts the scores.
    pub fn new(mut observed: Vec<Observed<(f32, bool)>>) -> Self {
        observed.sort_by(|(_, a), (_, b)| b.0.total_cmp(&a.0));
        Self(observed)
    }

    /// For each distinct score, the weight of the diseased and of the healthy images that have it.
    fn steps(&self, weight: impl Fn(usize) -> u32) -> impl Iterator<Item = (f32, f64, f64)> {
        self.0.chunk_by(|(_, a), (_, b)| a.0 == b.0).map(move |tied| {
            let total =
                |diseased| tied.iter().filter(|(_, o)| o.1 == diseased).map(|o| f64::from(weight(o.0))).sum();
            (tied[0].1.0, total(true), total(false))
        })
    }

    /// The area under the ROC curve. `None` unless there are both diseased and healthy images.
    pub fn auc(&self) -> Option<Estimate> {
        bootstrap(&self.0, |weights| {
            let (mut diseased, mut healthy, mut area) = (0.0, 0.0, 0.0);
            for (_, more_diseased, more_healthy) in self.steps(|patient| weights[patient]) {
                area += more_healthy * (diseased + more_diseased / 2.0);
                diseased += more_diseased;
                healthy += more_healthy;
            }
            area / (diseased * healthy)
        })
    }

    /// The ROC curve. Empty unless there are both diseased and healthy images.
    pub fn curve(&self) -> Vec<OperatingPoint> {
        let diseased = self.0.iter().filter(|(_, o)| o.1).count() as f64;
        let healthy = self.0.len() as f64 - diseased;
        let (mut found, mut false_alarms) = (0.0, 0.0);
        let point = |(threshold, more_found, more_false): (f32, f64, f64)| {
            found += more_found;
            false_alarms += more_false;
            OperatingPoint {
                threshold,
                sensitivity: found / diseased,
                specificity: 1.0 - false_alarms / healthy,
            }
        };
        self.steps(|_| 1).map(point).filter(|_| diseased * healthy > 0.0).collect()
    }

    /// The most specific point that reaches `sensitivity`. Its threshold lies midway to the next
    /// score down, so that it is not fitted to one image.
    pub fn reaching(&self, sensitivity: f64) -> Option<OperatingPoint> {
        let curve = self.curve();
        let first = curve.iter().position(|point| point.sensitivity >= sensitivity)?;
        let as_specific =
            curve[first..].iter().take_while(|point| point.specificity == curve[first].specificity);
        let index = first + as_specific.count() - 1;
        let next = curve.get(index + 1).map_or(0.0, |point| point.threshold);
        let threshold = curve[index].threshold.midpoint(next).clamp(f32::MIN_POSITIVE, 1.0 - f32::EPSILON);
        Some(OperatingPoint { threshold, ..curve[index] })
    }
}

/// Rows are labels and columns are the box's grades.
pub fn confusion(observed: &[Observed<(usize, usize)>], weight: impl Fn(usize) -> u32) -> Confusion {
    let mut counts = Confusion::default();
    for &(patient, (labelled, graded)) in observed {
        counts[labelled][graded] += weight(patient);
    }
    counts
}

/// Agreement between labelled and given grades, as Cohen's kappa with quadratic weights.
pub fn quadratic_kappa(observed: &[Observed<(usize, usize)>]) -> Option<Estimate> {
    bootstrap(observed, |weights| {
        let counts = confusion(observed, |patient| weights[patient]).map(|row| row.map(f64::from));
        let total: f64 = counts.iter().flatten().sum();
        let (mut seen, mut by_chance) = (0.0, 0.0);
        for (labelled, row) in counts.iter().enumerate() {
            for (graded, count) in row.iter().enumerate() {
                let cost = labelled.abs_diff(graded).pow(2) as f64;
                seen += cost * count;
                by_chance +=
                    cost * row.iter().sum::<f64>() * counts.iter().map(|row| row[graded]).sum::<f64>()
                        / total;
            }
        }
        1.0 - seen / by_chance
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn separate<T>(values: impl IntoIterator<Item = T>) -> Vec<Observed<T>> {
        values.into_iter().enumerate().collect()
    }

    #[test]
    fn auc_counts_a_tie_as_half() {
        let ranking = Ranking::new(separate([(0.1, false), (0.4, false), (0.4, true), (0.8, true)]));
        assert_eq!(ranking.auc().unwrap().value, 0.875);
        assert_eq!(
            ranking.reaching(0.9),
            Some(OperatingPoint { threshold: 0.25, sensitivity: 1.0, specificity: 0.5 })
        );
        let healthy = Ranking::new(separate([(0.1, false), (0.4, false)]));
        assert_eq!((healthy.auc(), healthy.reaching(0.9)), (None, None));
    }

    #[test]
    fn kappa_matches_a_worked_example() {
        // Squared differences sum to 2; by chance they would sum to 22 / 4.
        let kappa = quadratic_kappa(&separate([(0, 0), (1, 2), (2, 2), (2, 1)])).unwrap();
        assert!((kappa.value - (1.0 - 2.0 / 5.5)).abs() < 1e-9, "{kappa:?}");
    }

    #[test]
    fn a_perfect_small_sample_is_not_certain() {
        let estimate = share(&separate([true; 10])).unwrap();
        assert!((estimate.low - 0.7225).abs() < 1e-3, "{estimate:?}");
    }

    #[test]
    fn more_images_of_the_same_patients_add_no_certainty() {
        let width = |copies: usize| {
            let observed: Vec<_> = (0..40 * copies).map(|image| (image % 40, image % 40 < 20)).collect();
            share(&observed).map(|estimate| estimate.high - estimate.low).unwrap()
        };
        assert!(width(10) > 0.9 * width(1));
    }
}
