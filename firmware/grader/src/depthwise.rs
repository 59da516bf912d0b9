//! An operator for tract that does a depthwise convolution and its ReLU6 in one pass.
//!
//! tract's own treats each border as a zone of its own, which on small planes costs more than the
//! arithmetic. This one copies a plane into a margin of zeros. It is plain Rust, which the compiler
//! vectorises for NEON, SSE and AVX2 alike.

use tract_linalg::multithread::par_chunks_mut;
use tract_onnx::tract_core::internal::*;
use tract_onnx::tract_core::ops::binary::{BinMiniOp, TypedBinOp};
use tract_onnx::tract_core::ops::cnn::{Conv, KernelFormat};
use tract_onnx::tract_core::ops::math::{Max, Min};

/// Outputs computed at once: enough to keep the adders busy, and few enough to stay in registers.
const LANES: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
struct DepthwiseRelu6 {
    weights: Arc<Tensor>,
    biases: Arc<Tensor>,
    kernel: usize,
    stride: usize,
}

/// Puts the operator in wherever it fits. tract runs every other convolution itself.
pub fn substitute(model: &mut TypedModel) -> TractResult<()> {
    model.prop_consts()?;
    for id in model.eval_order()? {
        let node = model.node(id);
        let relu6 = bounded_by::<Max>(model, node, 0.0).and_then(|next| bounded_by::<Min>(model, next, 6.0));
        if let Some((op, last)) = DepthwiseRelu6::replacing(model, node).zip(relu6) {
            let mut patch = TypedModelPatch::default();
            let input = patch.tap_model(model, node.inputs[0])?;
            let output = patch.wire_node(format!("{}.relu6", node.name), op, &[input])?[0];
            patch.shunt_outside(model, last.id.into(), output)?;
            patch.apply(model)?;
        }
    }
    model.compact()
}

fn constant(model: &TypedModel, node: &TypedNode, input: usize) -> Option<Arc<Tensor>> {
    model.outlet_fact(*node.inputs.get(input)?).ok()?.konst.clone()
}

/// The one node that reads `node`, if it is the bound `B` at `limit`.
fn bounded_by<'a, B: BinMiniOp>(
    model: &'a TypedModel,
    node: &TypedNode,
    limit: f32,
) -> Option<&'a TypedNode> {
    let next = model.single_succ(node.id).ok()??;
    let is_bound = next.op_as::<TypedBinOp>()?.0.is::<B>();
    (is_bound && values(&*constant(model, next, 1)?).ok()? == [limit]).then_some(next)
}

fn values(tensor: &Tensor) -> TractResult<&[f32]> {
    tensor.try_as_plain_ram()?.as_slice()
}

impl DepthwiseRelu6 {
    fn replacing(model: &TypedModel, node: &TypedNode) -> Option<Self> {
        let conv = node.op_as::<Conv>()?;
        let (spec, input) = (&conv.pool_spec, model.outlet_fact(node.inputs[0]).ok()?);
        let &[1, channels, height, width] = input.shape.as_concrete()? else { return None };
        let (weights, biases) = (constant(model, node, 1)?, constant(model, node, 2)?);
        let (kernel, stride) = (spec.kernel_shape[0], spec.stride(0));
        let centred = spec
            .computed_padding(&[height, width])
            .iter()
            .all(|side| side.pad_before == kernel / 2 && side.pad_after == kernel / 2);
        let fits = matches!((kernel, stride), (3 | 5, 1 | 2))
            && (input.datum_type, conv.kernel_fmt) == (f32::datum_type(), KernelFormat::OIHW)
            && !spec.data_format.c_is_last()
            && (conv.group, biases.len()) == (channels, channels)
            && weights.shape() == [channels, 1, kernel, kernel]
            && (spec.stride(1), spec.dilation(0), spec.dilation(1)) == (stride, 1, 1);
        (fits && centred).then_some(Self { weights, biases, kernel, stride })
    }

    fn run<const K: usize, const S: usize>(&self, input: TValue) -> TractResult<Tensor> {
        let &[_, channels, height, width] = input.shape() else { bail!("expected four axes") };
        let shape = [1, channels, height.div_ceil(S), width.div_ceil(S)];
        // A plane is copied before it is overwritten, so one of the same size needs no new tensor.
        let (mut output, source) =
            if S == 1 { (input.into_tensor(), None) } else { (Tensor::zero::<f32>(&shape)?, Some(input)) };
        let source = source.as_deref().map(values).transpose()?;
        let (weights, _) = values(&self.weights)?.as_chunks::<K>();
        let biases = values(&self.biases)?;
        let (plane_size, work) = (shape[2] * shape[3], output.len() * K);
        let mut view = output.try_as_plain_ram_mut()?;
        par_chunks_mut(view.as_slice_mut::<f32>()?, plane_size, work, |first, planes| {
            let mut padded = Padded::<K, S>::new(height, width);
            for (plane, channel) in planes.chunks_exact_mut(plane_size).zip(first..) {
                padded.fill(source.map_or(plane, |all| &all[channel * height * width..][..height * width]));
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

    fn fill(&mut self, plane: &[f32]) {
        let rows = self.values.chunks_exact_mut(S * self.line).skip(K / 2);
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

impl Op for DepthwiseRelu6 {
    fn name(&self) -> StaticName {
        "DepthwiseRelu6".into()
    }

    op_as_typed_op!();
}

impl EvalOp for DepthwiseRelu6 {
    op_out_of_plan!();

    fn eval(&self, _: &EvalContext, inputs: TVec<TValue>) -> TractResult<TVec<TValue>> {
        let input = args_1!(inputs);
        let output = match (self.kernel, self.stride) {
            (3, 1) => self.run::<3, 1>(input),
            (3, _) => self.run::<3, 2>(input),
            (_, 1) => self.run::<5, 1>(input),
            _ => self.run::<5, 2>(input),
        };
        Ok(tvec![output?.into()])
    }
}

impl TypedOp for DepthwiseRelu6 {
    fn output_facts(&self, inputs: &[&TypedFact]) -> TractResult<TVec<TypedFact>> {
        let Some(&[1, channels, height, width]) = inputs[0].shape.as_concrete() else {
            bail!("expected one picture of a fixed size")
        };
        Ok(tvec![f32::fact([1, channels, height.div_ceil(self.stride), width.div_ceil(self.stride)])])
    }

    as_op!();
}

#[cfg(test)]
mod tests {
    use tract_onnx::tract_core::ops::cnn::{PaddingSpec, PoolSpec};
    use tract_onnx::tract_core::ops::math;
    use tract_onnx::tract_core::ops::nn::DataFormat;

    use super::*;

    const CHANNELS: usize = 3;

    fn pattern(shape: &[usize], scale: f32) -> TractResult<Tensor> {
        let value = |index: usize| ((index * index + 7) % 101) as f32 / 101.0 - 0.45;
        Tensor::from_shape(shape, &(0..shape.iter().product()).map(|i| value(i) * scale).collect::<Vec<_>>())
    }

    /// Whether the operator was put in. Either way the outputs must be those of tract's own.
    fn substituted(
        kernel: usize,
        stride: usize,
        margin: usize,
        top: f32,
        shape: [usize; 4],
    ) -> TractResult<bool> {
        let padding = PaddingSpec::Explicit(tvec![margin; 2], tvec![margin; 2]);
        let strides = Some(tvec![stride; 2]);
        let spec =
            PoolSpec::new(DataFormat::NCHW, tvec![kernel; 2], padding, None, strides, CHANNELS, CHANNELS);
        let mut model = TypedModel::default();
        let inputs = [
            model.add_source("input", f32::fact(shape))?,
            model.add_const("weights", pattern(&[CHANNELS, 1, kernel, kernel], 3.0)?)?,
            model.add_const("biases", pattern(&[CHANNELS], -4.0)?)?,
        ];
        let mut wire =
            model.wire_node("conv", Conv::new(spec, KernelFormat::OIHW, CHANNELS, None), &inputs)?;
        for (name, op, limit) in [("floor", math::max(), 0.0), ("ceiling", math::min(), top)] {
            let limit = model.add_const(format!("{name}.limit"), tensor4(&[[[[limit]]]]))?;
            wire = model.wire_node(name, op, &[wire[0], limit])?;
        }
        model.select_output_outlets(&wire)?;

        let run = |model: TypedModel| model.into_runnable()?.run(tvec![pattern(&shape, 8.0)?.into()]);
        let expected = run(model.clone())?;
        substitute(&mut model)?;
        let found = model.nodes().iter().any(|node| node.op_is::<DepthwiseRelu6>());
        run(model)?[0].close_enough(&expected[0], Approximation::Approximate)?;
        Ok(found)
    }

    #[test]
    fn it_gives_what_tract_gives() -> TractResult<()> {
        for (kernel, stride) in [(3, 1), (3, 2), (5, 1), (5, 2)] {
            for (height, width) in [(1, 1), (6, 7), (9, 16), (16, 33), (5, 64)] {
                assert!(substituted(kernel, stride, kernel / 2, 6.0, [1, CHANNELS, height, width])?);
            }
        }
        Ok(())
    }

    #[test]
    fn other_layers_are_left_to_tract() -> TractResult<()> {
        for (kernel, stride, margin, top) in [(7, 1, 3, 6.0), (3, 3, 1, 6.0), (3, 1, 0, 6.0), (3, 1, 1, 5.0)]
        {
            assert!(!substituted(kernel, stride, margin, top, [1, CHANNELS, 9, 9])?);
        }
        Ok(())
    }
}
