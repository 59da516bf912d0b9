use tract_linalg::multithread::{Executor, multithread_tract_scope};
use tract_onnx::tract_core::ops::cnn::{PaddingSpec, PoolSpec};
use tract_onnx::tract_core::ops::math;
use tract_onnx::tract_core::ops::nn::DataFormat;

use super::*;

const WIDE: usize = 13;

fn pattern(shape: &[usize], scale: f32) -> TractResult<Tensor> {
    let value = |index: usize| ((index * index + 7) % 101) as f32 / 101.0 - 0.45;
    Tensor::from_shape(shape, &(0..shape.iter().product()).map(|i| value(i) * scale).collect::<Vec<_>>())
}

/// The depthwise layer's kernel, stride, margin and upper bound.
type Middle = (usize, usize, usize, f32);

/// How many convolutions are left to tract. Either way the outputs must be those of tract's own.
fn left_over(expands: bool, middle: Middle, (height, width): (usize, usize)) -> TractResult<usize> {
    let shape = [1, if expands { 3 } else { WIDE }, height, width];
    let mut model = TypedModel::default();
    let mut wire = model.add_source("input", f32::fact(shape))?;
    let layers = [(3, WIDE, 1, (1, 1, 0, 6.0)), (WIDE, WIDE, WIDE, middle), (WIDE, 5, 1, (1, 1, 0, 0.0))];
    for (name, (inputs, outputs, groups, (kernel, stride, margin, top))) in
        layers.into_iter().enumerate().skip(usize::from(!expands))
    {
        let (padding, strides) =
            (PaddingSpec::Explicit(tvec![margin; 2], tvec![margin; 2]), tvec![stride; 2]);
        let spec =
            PoolSpec::new(DataFormat::NCHW, tvec![kernel; 2], padding, None, Some(strides), inputs, outputs);
        let weights = pattern(&[outputs, inputs / groups, kernel, kernel], 3.0)?;
        let weights = model.add_const(format!("{name}.weights"), weights)?;
        let biases = model.add_const(format!("{name}.biases"), pattern(&[outputs], -4.0)?)?;
        let conv = Conv::new(spec, KernelFormat::OIHW, groups, None);
        wire = model.wire_node(format!("{name}"), conv, &[wire, weights, biases])?[0];
        for (op, limit) in [(math::max(), 0.0), (math::min(), top)].into_iter().filter(|_| top > 0.0) {
            let constant = model.add_const(format!("{name}.limit.{limit}"), tensor4(&[[[[limit]]]]))?;
            wire = model.wire_node(format!("{name}.{limit}"), op, &[wire, constant])?[0];
        }
    }
    model.select_output_outlets(&[wire])?;

    let run = |model: TypedModel| model.into_runnable()?.run(tvec![pattern(&shape, 8.0)?.into()]);
    let expected = run(model.clone())?;
    substitute(&mut model)?;
    let alone = run(model.clone())?;
    alone[0].close_enough(&expected[0], Approximation::Approximate)?;
    assert_eq!(*multithread_tract_scope(Executor::multithread(3), || run(model.clone()))?[0], *alone[0]);
    Ok(model.nodes().iter().filter(|node| node.op_is::<Conv>()).count())
}

#[test]
fn it_gives_what_tract_gives_in_any_number_of_bands_and_threads() -> TractResult<()> {
    for (kernel, stride) in [(3, 1), (3, 2), (5, 1), (5, 2)] {
        for size in [(1, 1), (6, 7), (9, 16), (33, 33), (17, 130), (64, 128)] {
            for expands in [false, true] {
                assert_eq!(left_over(expands, (kernel, stride, kernel / 2, 6.0), size)?, 0);
            }
        }
    }
    Ok(())
}

#[test]
fn other_layers_are_left_to_tract() -> TractResult<()> {
    for middle in [(7, 1, 3, 6.0), (3, 3, 1, 6.0), (3, 1, 0, 6.0), (3, 1, 1, 5.0)] {
        assert_eq!(left_over(true, middle, (9, 9))?, 3);
    }
    Ok(())
}
