//! A convolution of one pixel, which is a matrix product, by tract's kernel for this processor.

use tract_linalg::mmm::{AsInputValue, FusedSpec, MMMInputValue, MatMatMul, Query};
use tract_linalg::{BinOp, MmmDispatch};
use tract_onnx::tract_core::internal::*;

use super::Layer;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pointwise {
    /// With the one of its layouts that the weights are in.
    kernel: (Box<dyn MatMatMul>, usize),
    weights: Box<dyn MMMInputValue>,
    biases: Arc<Tensor>,
    relu6: bool,
}

impl Pointwise {
    /// With the kernel that suits about so many pixels at a time.
    pub fn of(layer: Layer, pixels: usize) -> Option<Self> {
        let &[outputs, inputs, 1, 1] = layer.weights.shape() else { return None };
        if (layer.stride, layer.groups, layer.biases.len()) != (1, 1, outputs) {
            return None;
        }
        // Pixels run down the kernel's columns, which it stores fastest.
        let query = Query::plain(f32::datum_type(), Some(pixels), Some(inputs), Some(outputs));
        let (kernel, packing, _) = MmmDispatch::native().pick(&Query { allow_extractor: false, ..query })?;
        let weights = kernel.packings()[packing].1.prepare_one(&layer.weights, 1, 0).ok()?;
        Some(Self { kernel: (kernel, packing), weights, biases: layer.biases, relu6: layer.relu6 })
    }

    pub fn kernel(&self) -> &str {
        self.kernel.0.name()
    }

    pub fn outputs(&self) -> usize {
        self.biases.len()
    }

    /// From and to one line of pixels for each channel.
    pub fn run(&self, input: &Tensor) -> TractResult<Tensor> {
        let &[inputs, pixels] = input.shape() else { bail!("expected two axes") };
        ensure!(inputs == self.weights.k(), "expected {} channels", self.weights.k());
        let (ref kernel, packing) = self.kernel;
        let (floor, ceiling) = (tensor0(0_f32), tensor0(6_f32));
        let a = AsInputValue::Owned(kernel.packings()[packing].0.prepare_one(input, 0, 1)?);
        let mut steps = vec![
            FusedSpec::AddMatMul { a, b: AsInputValue::Borrowed(&*self.weights), packing },
            FusedSpec::BinPerCol(self.biases.view(), BinOp::Add),
        ];
        if self.relu6 {
            steps.extend([
                FusedSpec::BinScalar(&floor, BinOp::Max),
                FusedSpec::BinScalar(&ceiling, BinOp::Min),
            ]);
        }
        // tract has no safe way to call a kernel. Both inputs were packed by its own formats, their sizes
        // were checked above, and it writes every value of the output, which has the shape that it is told.
        #[allow(unsafe_code)]
        unsafe {
            let mut output = Tensor::uninitialized::<f32>(&[self.outputs(), pixels])?;
            steps.push(FusedSpec::Store(kernel.c_view(Some(1), Some(0)).wrap(&output.view_mut())));
            kernel.run(pixels, self.outputs(), &steps)?;
            Ok(output)
        }
    }
}
