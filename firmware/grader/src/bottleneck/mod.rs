//! An operator for tract that runs an inverted bottleneck, the network's usual block, a band of rows at a time.
//!
//! Within such a block there are six times as many channels. Layer by layer they fill up to 25 MB, and most of
//! the time goes on waiting for memory. A band stays in the processor's cache.

mod depthwise;
mod pointwise;
#[cfg(test)]
mod tests;

use std::ops::Range;

use tract_linalg::multithread::par_chunks_mut;
use tract_onnx::tract_core::internal::*;
use tract_onnx::tract_core::ops::binary::{BinMiniOp, TypedBinOp};
use tract_onnx::tract_core::ops::cnn::{Conv, KernelFormat};
use tract_onnx::tract_core::ops::math::{Max, Min};

use self::depthwise::Depthwise;
use self::pointwise::Pointwise;

/// Of a band's input. Narrower bands would repeat too many of their neighbours' rows.
const BAND_PIXELS: usize = 1024;
const FEWEST_ROWS: usize = 8;

/// A square, centred convolution with fixed weights.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Layer {
    weights: Arc<Tensor>,
    biases: Arc<Tensor>,
    kernel: usize,
    stride: usize,
    groups: usize,
    relu6: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Bottleneck {
    expand: Option<Pointwise>,
    depthwise: Depthwise,
    project: Pointwise,
    /// Of the output.
    band_rows: usize,
}

/// Puts the operator in wherever it fits. tract runs every other layer as it is.
pub fn substitute(model: &mut TypedModel) -> TractResult<()> {
    model.prop_consts()?;
    let mut replaced = Vec::new();
    for id in model.eval_order()? {
        let first = model.node(id);
        let Some((block, last)) = Bottleneck::starting_at(model, first) else { continue };
        // The same block again, without its first layer.
        if replaced.contains(&last.id) {
            continue;
        }
        replaced.push(last.id);
        let mut patch = TypedModelPatch::default();
        let input = patch.tap_model(model, first.inputs[0])?;
        let output = patch.wire_node(format!("{}.bottleneck", first.name), block, &[input])?[0];
        patch.shunt_outside(model, last.id.into(), output)?;
        patch.apply(model)?;
    }
    model.compact()
}

/// The names of the kernels for the matrix products of a model's bottlenecks.
pub fn kernels(model: &TypedModel) -> impl Iterator<Item = &str> {
    let blocks = model.nodes().iter().filter_map(|node| node.op_as::<Bottleneck>());
    blocks.flat_map(|block| block.expand.iter().chain([&block.project])).map(Pointwise::kernel)
}

fn constant(model: &TypedModel, node: &TypedNode, input: usize) -> Option<Arc<Tensor>> {
    let tensor = model.outlet_fact(*node.inputs.get(input)?).ok()?.konst.clone()?;
    values(&tensor).is_ok().then_some(tensor)
}

fn only_reader<'a>(model: &'a TypedModel, node: &TypedNode) -> Option<&'a TypedNode> {
    model.single_succ(node.id).ok().flatten()
}

/// The one node that reads `node`, if it is the bound `B` at `limit`.
fn bounded_by<'a, B: BinMiniOp>(
    model: &'a TypedModel,
    node: &TypedNode,
    limit: f32,
) -> Option<&'a TypedNode> {
    let next = only_reader(model, node)?;
    let is_bound = next.op_as::<TypedBinOp>()?.0.is::<B>();
    (is_bound && values(&*constant(model, next, 1)?).ok()? == [limit]).then_some(next)
}

fn values(tensor: &Tensor) -> TractResult<&[f32]> {
    tensor.try_as_plain_ram()?.as_slice()
}

/// Of the one picture that a node reads.
fn height_and_width(model: &TypedModel, node: &TypedNode) -> Option<[usize; 2]> {
    let input = model.outlet_fact(*node.inputs.first()?).ok()?;
    let &[1, _, height, width] = input.shape.as_concrete()? else { return None };
    (input.datum_type == f32::datum_type() && height * width > 0).then_some([height, width])
}

impl Layer {
    /// With its last node.
    fn starting_at<'a>(model: &'a TypedModel, node: &'a TypedNode) -> Option<(Self, &'a TypedNode)> {
        let conv = node.op_as::<Conv>()?;
        let (spec, size) = (&conv.pool_spec, height_and_width(model, node)?);
        let (kernel, stride) = (spec.kernel_shape[0], spec.stride(0));
        let is_centred = |before, after| [before, after] == [kernel / 2; 2];
        let is_plain = conv.kernel_fmt == KernelFormat::OIHW
            && !spec.data_format.c_is_last()
            && (spec.stride(1), spec.dilation(0), spec.dilation(1)) == (stride, 1, 1)
            && spec.computed_padding(&size).iter().all(|side| is_centred(side.pad_before, side.pad_after));
        let clip = bounded_by::<Max>(model, node, 0.0).and_then(|next| bounded_by::<Min>(model, next, 6.0));
        let (weights, biases) = (constant(model, node, 1)?, constant(model, node, 2)?);
        let layer = Self { weights, biases, kernel, stride, groups: conv.group, relu6: clip.is_some() };
        is_plain.then_some((layer, clip.unwrap_or(node)))
    }
}

impl Bottleneck {
    /// With its last node.
    fn starting_at<'a>(model: &'a TypedModel, node: &'a TypedNode) -> Option<(Self, &'a TypedNode)> {
        let after = |node| Layer::starting_at(model, only_reader(model, node)?);
        let (first, [height, width]) = (Layer::starting_at(model, node)?, height_and_width(model, node)?);
        let (expand, (middle, end)) =
            if first.0.kernel == 1 { (Some(first.0), after(first.1)?) } else { (None, first) };
        let (depthwise, (project, last)) = (Depthwise::of(middle)?, after(end)?);
        let (rows, stride) = ((BAND_PIXELS / width).max(FEWEST_ROWS).min(height), depthwise.stride());
        let band_rows = rows.div_ceil(stride);
        let expand = match expand {
            Some(layer) => Some(Pointwise::of(layer, rows * width)?),
            None => None,
        };
        let project = Pointwise::of(project, band_rows * width.div_ceil(stride))?;
        Some((Self { expand, depthwise, project, band_rows }, last))
    }

    fn output_shape(&self, input: &[usize]) -> TractResult<[usize; 4]> {
        let &[1, _, height, width] = input else { bail!("expected one picture") };
        let stride = self.depthwise.stride();
        Ok([1, self.project.outputs(), height.div_ceil(stride), width.div_ceil(stride)])
    }

    /// These rows of the output, in one line for each channel.
    fn band(&self, input: &Tensor, rows: Range<usize>) -> TractResult<Tensor> {
        let &[_, channels, height, width] = input.shape() else { bail!("expected four axes") };
        let read = self.depthwise.reads(&rows, height);
        let mut band = input.slice(2, read.start, read.end)?.into_shape(&[channels, read.len() * width])?;
        if let Some(expand) = &self.expand {
            band = expand.run(&band)?;
        }
        band = self.depthwise.run(&band, width, &rows)?;
        self.project.run(&band)
    }
}

impl Op for Bottleneck {
    fn name(&self) -> StaticName {
        "Bottleneck".into()
    }

    op_as_typed_op!();
}

impl EvalOp for Bottleneck {
    op_out_of_plan!();

    fn eval(&self, _: &EvalContext, inputs: TVec<TValue>) -> TractResult<TVec<TValue>> {
        let input = args_1!(inputs);
        let (input, shape @ [_, _, height, _]) = (&*input, self.output_shape(input.shape())?);
        let mut bands = vec![Tensor::default(); height.div_ceil(self.band_rows)];
        // The threads share the bands out. If there is only one, they share each of its layers.
        par_chunks_mut(&mut bands, 1, input.len(), |first, bands| {
            for (band, index) in bands.iter_mut().zip(first..) {
                *band = self.band(input, index * self.band_rows..height.min((index + 1) * self.band_rows))?;
            }
            Ok(())
        })?;
        Ok(tvec![Tensor::stack_tensors(1, &bands)?.into_shape(&shape)?.into()])
    }
}

impl TypedOp for Bottleneck {
    fn output_facts(&self, inputs: &[&TypedFact]) -> TractResult<TVec<TypedFact>> {
        let shape = inputs[0].shape.as_concrete().context("expected a fixed size")?;
        Ok(tvec![f32::fact(self.output_shape(shape)?)])
    }

    as_op!();
}
