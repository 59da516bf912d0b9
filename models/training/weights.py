"""Loads a network from a run's folder or from a pack."""

from pathlib import Path

import onnx
import torch
from onnx import numpy_helper

from .network import Network

CHECKPOINT = "checkpoint.pt"
MODEL = "model.onnx"


def with_state(state: dict[str, torch.Tensor]) -> Network:
    network = Network()
    # An older pack lacks the newer heads, which then start untrained.
    network.load_state_dict(state, strict=False)
    network.to(memory_format=torch.channels_last).eval()
    return network


def from_onnx(model: onnx.ModelProto) -> Network:
    stored = {tensor.name: torch.tensor(numpy_helper.to_array(tensor)) for tensor in model.graph.initializer}
    state = {}
    for name, like in Network().state_dict().items():
        if f"{name}.int8" in stored:
            state[name] = (stored[f"{name}.int8"] * stored[f"{name}.scale"]).view_as(like)
        elif name in stored:
            state[name] = stored[name]
    return with_state(state)


def load(folder: Path) -> Network:
    if (folder / CHECKPOINT).exists():
        return with_state(torch.load(folder / CHECKPOINT)["average"])
    if (folder / MODEL).exists():
        return from_onnx(onnx.load(folder / MODEL))
    raise SystemExit(f"{folder} holds neither {CHECKPOINT} nor {MODEL}")
