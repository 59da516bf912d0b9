//! Runs an ONNX model in tract and names its outputs.

use std::collections::BTreeSet;
use std::sync::Arc;

use tract_onnx::prelude::*;
use tract_onnx::tract_core::ops::matmul::optimized::OptMatMul;

use crate::bottleneck;
use crate::scores::{Logits, Score};

/// The logit of "not in view", against which a landmark's cells compete.
const ABSENT_LOGIT: f32 = 5.0;
/// As a share of a standard field.
const DISC_TO_FOVEA: f32 = 0.36;

/// A model that is ready to run on squares of one size.
pub struct Network {
    plan: Arc<TypedRunnableModel>,
    size: usize,
    score_names: Vec<Score>,
}

/// A square map of logits.
#[derive(Clone)]
pub struct Map {
    pub side: usize,
    /// Row by row, from the top.
    pub logits: Vec<f32>,
}

/// Where the network puts the disc or the fovea.
#[derive(Clone, Copy, Debug, Default)]
pub struct Landmark {
    /// In shares of the square's side.
    pub x: f32,
    pub y: f32,
    /// The probability that it lies within two cells of there.
    pub certainty: f32,
    /// The probability that it is anywhere in the picture.
    pub in_view: f32,
}

/// The two places by which a retina's side and scale are told.
#[derive(Clone, Copy, Debug)]
pub struct Landmarks {
    pub disc: Landmark,
    pub fovea: Landmark,
}

/// All that the network says of one view.
#[derive(Clone)]
pub struct Reading {
    pub logits: Logits,
    /// Microaneurysms, haemorrhages, hard and soft exudates. A wide-field pack may give no maps.
    pub lesions: Vec<Map>,
    pub landmarks: Option<Landmarks>,
}

impl Reading {
    /// The size of what is seen, over its size in a standard field. `None` if there is no sure disc.
    pub fn scale(&self) -> Option<f32> {
        self.landmarks.filter(|marks| marks.disc.certainty > 0.6)?;
        self.measured_scale().or_else(|| self.logits.0.get(&Score::DiscSize).map(|size| size.exp()))
    }

    /// The same from the disc's distance to a fovea beside it, which is surer than its size.
    pub fn measured_scale(&self) -> Option<f32> {
        let Landmarks { disc, fovea } = self.landmarks?;
        let (across, down) = ((disc.x - fovea.x).abs(), (disc.y - fovea.y).abs());
        (disc.certainty > 0.6 && fovea.certainty > 0.5 && across > down)
            .then(|| across.hypot(down) / DISC_TO_FOVEA)
    }
}

impl Network {
    /// Parses and optimises an ONNX model, for squares of `size` pixels a side.
    pub fn load(mut model: &[u8], size: usize, score_names: Vec<Score>) -> Result<Self, String> {
        let mut plan = || {
            let model = tract_onnx::onnx().model_for_read(&mut model)?;
            let mut model = model.with_input_fact(0, f32::fact([1, 3, size, size]).into())?.into_typed()?;
            bottleneck::substitute(&mut model)?;
            model.into_optimized()?.into_runnable()
        };
        let plan = plan().map_err(|error| format!("model.onnx does not load: {error:#}"))?;
        Ok(Self { plan, size, score_names })
    }

    /// The routines that tract chose for this processor's matrix products.
    pub fn kernels(&self) -> BTreeSet<&str> {
        let products = self.plan.model().nodes().iter().filter_map(|node| node.op_as::<OptMatMul>());
        let names = products.flat_map(|product| &product.mmm).map(|kernel| kernel.name());
        names.chain(bottleneck::kernels(self.plan.model())).collect()
    }

    /// The scores' logits and the mean of each further output, for a fixed pattern.
    pub fn known_answer(&self) -> Result<Vec<f32>, String> {
        let pattern: Vec<f32> = (0..3 * (self.size as u64).pow(2))
            .map(|index| (index * index % 1021) as f32 / 1021.0 - 0.5)
            .collect();
        let mut outputs = self.run(&pattern)?.into_iter();
        let mut answer = outputs.next().map(|(_, scores)| scores).unwrap_or_default();
        if answer.len() != self.score_names.len() {
            return Err(format!("it lists {} scores but gives {}", self.score_names.len(), answer.len()));
        }
        let mean = |values: &[f32]| values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64;
        answer.extend(outputs.map(|(_, values)| mean(&values) as f32));
        Ok(answer)
    }

    /// Runs the model on one square, given as three planes.
    pub fn read(&self, input: &[f32]) -> Result<Reading, String> {
        let mut outputs = self.run(input)?.into_iter();
        let scores = outputs.next().map(|(_, scores)| scores).unwrap_or_default();
        let mut maps = || match outputs.next() {
            Some((side, values)) if side > 0 => {
                values.chunks_exact(side * side).map(|logits| Map { side, logits: logits.to_vec() }).collect()
            }
            _ => Vec::new(),
        };
        let lesions = maps();
        let landmarks = match &maps()[..] {
            [disc, fovea] => Some(Landmarks { disc: locate(disc), fovea: locate(fovea) }),
            _ => None,
        };
        Ok(Reading {
            logits: Logits(self.score_names.iter().copied().zip(scores).collect()),
            lesions,
            landmarks,
        })
    }

    /// The last dimension and the values of each output.
    fn run(&self, input: &[f32]) -> Result<Vec<(usize, Vec<f32>)>, String> {
        let run = || -> TractResult<Vec<(usize, Vec<f32>)>> {
            let input = Tensor::from_shape(&[1, 3, self.size, self.size], input)?;
            let plain = |output: &TValue| {
                let values = output.try_as_plain_ram()?.as_slice::<f32>()?.to_vec();
                Ok((output.shape().last().copied().unwrap_or(0), values))
            };
            self.plan.run(tvec![input.into()])?.iter().map(plain).collect()
        };
        let outputs = run().map_err(|error| format!("the model failed: {error:#}"))?;
        // Every comparison with NaN is false, which would read as "nothing found".
        if outputs.iter().flat_map(|(_, values)| values).any(|value| !value.is_finite()) {
            return Err("the model gave a value that is not a number".into());
        }
        Ok(outputs)
    }
}

fn locate(map: &Map) -> Landmark {
    let cells =
        || map.logits.iter().enumerate().map(|(index, &logit)| (index % map.side, index / map.side, logit));
    let Some((peak_x, peak_y, peak)) = cells().max_by(|a, b| a.2.total_cmp(&b.2)) else {
        return Landmark::default();
    };
    let (mut all, mut near, mut x_sum, mut y_sum) = (0.0, 0.0, 0.0, 0.0);
    for (x, y, logit) in cells() {
        let weight = (logit - peak).exp();
        all += weight;
        if x.abs_diff(peak_x) <= 2 && y.abs_diff(peak_y) <= 2 {
            near += weight;
            x_sum += weight * (x as f32 + 0.5);
            y_sum += weight * (y as f32 + 0.5);
        }
    }
    let total = all + (ABSENT_LOGIT - peak).exp();
    let side = map.side as f32;
    Landmark { x: x_sum / near / side, y: y_sum / near / side, certainty: near / total, in_view: all / total }
}
