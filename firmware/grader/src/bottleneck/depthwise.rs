//! A depthwise convolution and its ReLU6 in one pass.
//!
//! tract's own treats each border as a zone of its own, which on small planes costs more than the
//! arithmetic. This one copies a plane into a margin of zeros. It is plain Rust, which the compiler
//! vectorises for NEON, SSE and AVX2 alike.

use std::ops::Range;

use tract_linalg::multithread::par_chunks_mut;
use tract_onnx::tract_core::internal::*;

use super::{Layer, values};

/// Outputs computed at once: enough to keep the adders busy, and few enough to stay in registers.
const LANES: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Depthwise(Layer);

impl Depthwise {
    pub fn of(layer: Layer) -> Option<Self> {
        let (channels, kernel) = (layer.biases.len(), layer.kernel);
        let fits = matches!((kernel, layer.stride), (3 | 5, 1 | 2))
            && (layer.groups, layer.relu6) == (channels, true)
            && layer.weights.shape() == [channels, 1, kernel, kernel];
        fits.then_some(Self(layer))
    }

    pub fn stride(&self) -> usize {
        self.0.stride
    }

    /// The rows of an input of this height that these rows of the output read.
    pub fn reads(&self, rows: &Range<usize>, height: usize) -> Range<usize> {
        let Layer { kernel, stride, .. } = self.0;
        (rows.start * stride).saturating_sub(kernel / 2)..height.min((rows.end - 1) * stride + kernel / 2 + 1)
    }

    /// `input` holds the rows that `rows` read, in one line for each channel. So does the result.
    pub fn run(&self, input: &Tensor, width: usize, rows: &Range<usize>) -> TractResult<Tensor> {
        match (self.0.kernel, self.0.stride) {
            (3, 1) => self.run_sized::<3, 1>(input, width, rows),
            (3, _) => self.run_sized::<3, 2>(input, width, rows),
            (_, 1) => self.run_sized::<5, 1>(input, width, rows),
            _ => self.run_sized::<5, 2>(input, width, rows),
        }
    }

    fn run_sized<const K: usize, const S: usize>(
        &self,
        input: &Tensor,
        width: usize,
        rows: &Range<usize>,
    ) -> TractResult<Tensor> {
        let (weights, _) = values(&self.0.weights)?.as_chunks::<K>();
        let (biases, source) = (values(&self.0.biases)?, values(input)?);
        let (source_size, size) = (source.len() / biases.len(), rows.len() * width.div_ceil(S));
        let above = (K / 2).saturating_sub(rows.start * S);
        let mut output = Tensor::zero::<f32>(&[biases.len(), size])?;
        let (work, mut view) = (output.len() * K, output.try_as_plain_ram_mut()?);
        par_chunks_mut(view.as_slice_mut::<f32>()?, size, work, |first, planes| {
            let mut padded = Padded::<K, S>::new(rows.len() * S, width);
            for (plane, channel) in planes.chunks_exact_mut(size).zip(first..) {
                padded.fill(&source[channel * source_size..][..source_size], above);
                padded.convolve(
                    &std::array::from_fn(|row| weights[channel * K + row]),
                    biases[channel],
                    plane,
                );
            }
            Ok(())
        })?;
        Ok(output)
    }
}

/// A plane within zeros, for a kernel of side `K` and a stride of `S`. Each row's columns are dealt
/// into `S` lines, so that neighbouring outputs read neighbouring values.
struct Padded<const K: usize, const S: usize> {
    values: Vec<f32>,
    width: usize,
    line: usize,
}

impl<const K: usize, const S: usize> Padded<K, S> {
    fn new(height: usize, width: usize) -> Self {
        let line = width.div_ceil(S).next_multiple_of(LANES) + K;
        Self { values: vec![0.0; (height + K) * S * line], width, line }
    }

    /// Leaves so many rows of zeros `above`.
    fn fill(&mut self, plane: &[f32], above: usize) {
        let rows = self.values.chunks_exact_mut(S * self.line).skip(above);
        for (lines, row) in rows.zip(plane.chunks_exact(self.width)) {
            let (groups, rest) = row.as_chunks::<S>();
            for phase in 0..S {
                let column = phase + K / 2;
                let line = &mut lines[column % S * self.line + column / S..][..=groups.len()];
                line.iter_mut().zip(groups).for_each(|(value, group)| *value = group[phase]);
                line[groups.len()] = rest.get(phase).copied().unwrap_or(0.0);
            }
        }
    }

    fn convolve(&self, weights: &[[f32; K]; K], bias: f32, plane: &mut [f32]) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // Rust has no safe way to use instructions that are found at run time. These just were.
            #[allow(unsafe_code)]
            return unsafe { self.convolve_with_avx2(weights, bias, plane) };
        }
        self.convolve_rows::<{ cfg!(target_arch = "aarch64") }>(weights, bias, plane);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,fma")]
    fn convolve_with_avx2(&self, weights: &[[f32; K]; K], bias: f32, plane: &mut [f32]) {
        self.convolve_rows::<true>(weights, bias, plane);
    }

    /// `FUSED` says that there is an instruction for `mul_add`, which is otherwise a slow library call.
    #[inline(always)]
    fn convolve_rows<const FUSED: bool>(&self, weights: &[[f32; K]; K], bias: f32, plane: &mut [f32]) {
        for (y, row) in plane.chunks_exact_mut(self.width.div_ceil(S)).enumerate() {
            let window = &self.values[y * S * S * self.line..];
            let (whole, rest) = row.as_chunks_mut::<LANES>();
            for (index, outputs) in whole.iter_mut().enumerate() {
                *outputs = self.lanes::<FUSED>(&window[index * LANES..], weights, bias);
            }
            if !rest.is_empty() {
                rest.copy_from_slice(
                    &self.lanes::<FUSED>(&window[whole.len() * LANES..], weights, bias)[..rest.len()],
                );
            }
        }
    }

    #[inline(always)]
    fn lanes<const FUSED: bool>(&self, window: &[f32], weights: &[[f32; K]; K], bias: f32) -> [f32; LANES] {
        let mut sums = [bias; LANES];
        for (row, weights) in weights.iter().enumerate() {
            for (column, &weight) in weights.iter().enumerate() {
                let inputs = &window[(row * S + column % S) * self.line + column / S..][..LANES];
                for (sum, input) in sums.iter_mut().zip(inputs) {
                    *sum = if FUSED { input.mul_add(weight, *sum) } else { input * weight + *sum };
                }
            }
        }
        for sum in &mut sums {
            *sum = sum.clamp(0.0, 6.0);
        }
        sums
    }
}
