"""Writes a run as a model pack: int8 weights, thresholds from the validation rows, and a known answer."""

import argparse
import hashlib
import io
import json
import warnings
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import torch
from onnx import helper, numpy_helper

from . import data, thresholds, validate, weights
from .network import Network
from .outputs import SCORES
from .retina import SIZE, Array


def worth_quantizing(name: str, values: Array) -> bool:
    """Depthwise kernels and the last layers are small, and suffer most from rounding."""
    return name.startswith("blocks") and values.ndim == 4 and values.shape[1] > 1 and values.size > 4096


def as_onnx(network: Network) -> onnx.ModelProto:
    stream = io.BytesIO()
    # The input's size is fixed on purpose, and the newer exporter would rename the weights.
    warnings.simplefilter("ignore", torch.jit.TracerWarning)
    warnings.simplefilter("ignore", DeprecationWarning)
    torch.onnx.export(
        network.to(memory_format=torch.contiguous_format), (torch.zeros(1, 3, SIZE, SIZE),), stream,
        input_names=["picture"], output_names=["scores", "lesions", "landmarks"],
        opset_version=17, do_constant_folding=False, dynamo=False,
    )  # fmt: skip
    return onnx.load_from_string(stream.getvalue())


def quantize(model: onnx.ModelProto) -> None:
    """Stores weights as int8 with a scale for each channel. tract makes floats of them on loading."""
    graph = model.graph
    for tensor in list(graph.initializer):
        name, values = tensor.name, numpy_helper.to_array(tensor)
        if not worth_quantizing(name, values):
            continue
        # As a matrix, which tract scales far faster than an array whose last axes have one element.
        matrix = values.reshape(len(values), -1)
        scale = np.abs(matrix).max(1, keepdims=True).clip(1e-12) / np.float32(127)
        stored = {
            "int8": np.round(matrix / scale).astype(np.int8),
            "scale": scale,
            "shape": np.array(values.shape),
        }
        graph.initializer.remove(tensor)
        graph.initializer.extend(
            numpy_helper.from_array(array, f"{name}.{part}") for part, array in stored.items()
        )
        for node in [
            helper.make_node("Reshape", [f"{name}.matrix", f"{name}.shape"], [name]),
            helper.make_node("Mul", [f"{name}.float", f"{name}.scale"], [f"{name}.matrix"]),
            helper.make_node("Cast", [f"{name}.int8"], [f"{name}.float"], to=onnx.TensorProto.FLOAT),
        ]:
            graph.node.insert(0, node)


def known_answer(model: bytes) -> list[float]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    pattern = (np.arange(3 * SIZE * SIZE, dtype=np.int64) ** 2 % 1021 / 1021 - 0.5).astype(np.float32)
    scores, *maps = onnxruntime.InferenceSession(model, options).run(
        None, {"picture": pattern.reshape(1, 3, SIZE, SIZE)}
    )
    return [round(float(value), 4) for value in (*scores[0], *(plane.mean() for plane in maps))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "labels", type=Path, nargs="*", help="the data sets whose validation rows set the thresholds"
    )
    parser.add_argument("--run", type=Path, required=True)
    parser.add_argument(
        "--cache", type=Path, help="folder for cropped photographs (default: in the run's folder)"
    )
    parser.add_argument("--pack", type=Path, required=True, help="folder to write")
    parser.add_argument("--name", default="dr-standard")
    parser.add_argument("--version", required=True)
    parser.add_argument("--float", action="store_true", help="keep float weights, to measure what int8 costs")
    args = parser.parse_args()
    torch.set_num_threads(1)

    model = as_onnx(weights.load(args.run))
    if not args.float:
        quantize(model)
    onnx.checker.check_model(model)
    stream = model.SerializeToString()
    args.pack.mkdir(parents=True, exist_ok=True)
    chosen = thresholds.DEFAULTS
    if args.labels:
        photos = data.load(args.labels, args.cache or args.run / "cache", "val")
        if not photos:
            raise SystemExit("the data sets have no validation rows")
        network = weights.from_onnx(model)
        table = validate.probabilities(np.array([validate.looked_at(network, photo) for photo in photos]))
        print(validate.report(table, photos))
        chosen = thresholds.choose(table, photos)
    manifest = {
        "format": 1, "name": args.name, "version": args.version, "licence": "CC-BY-SA-4.0",
        "sha256": hashlib.sha256(stream).hexdigest(), "input_size": SIZE, "framing": "standard_field",
        "validated_for": ["standard"] if args.labels else [],
        "scores": SCORES, "thresholds": chosen, "known_answer": known_answer(stream),
    }  # fmt: skip
    (args.pack / weights.MODEL).write_bytes(stream)
    (args.pack / "manifest.json").write_text(json.dumps(manifest, indent=2) + "\n")
    print(f"wrote {args.pack}: {len(stream) / 1e6:.1f} MB, thresholds {chosen}")


if __name__ == "__main__":
    main()
