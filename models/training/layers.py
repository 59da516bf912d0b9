"""The backbone's convolutions, made quick to train on a processor."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class Fused(torch.autograd.Function):
    """A bfloat16 convolution with its ReLU6 in one pass, which saves a fifth of a training step."""

    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, bias: Tensor, layer: "Folded") -> Tensor:
        weight, activation = weight.to(x.dtype), ("hardtanh", [0.0, 6.0]) if layer.relu6 else ("none", [])
        y = torch.ops.mkldnn._convolution_pointwise(
            x, weight, bias.to(x.dtype), *layer.geometry(), layer.groups, *activation, ""
        )
        context.layer = layer
        context.save_for_backward(x, weight, y)
        return y

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        layer, (x, weight, y) = context.layer, context.saved_tensors
        if layer.relu6:
            gradient = torch.ops.aten.hardtanh_backward(gradient, y, 0, 6)
        if weight.shape[2] == 1:
            rows, inputs = (each.permute(0, 2, 3, 1).flatten(0, 2) for each in (gradient, x))
            back = (rows @ weight.flatten(1)).reshape(1, *x.shape[2:], -1).permute(0, 3, 1, 2)
            return back, (rows.T @ inputs).reshape(weight.shape), rows.sum(0), None
        if layer.stride == 1 and not layer.weight.requires_grad:
            return (
                F.conv2d(gradient, weight.flip(2, 3), None, 1, layer.padding, 1, layer.groups),
                None,
                None,
                None,
            )
        # In bfloat16, these gradients are twenty times slower.
        padding, stride, dilation = layer.geometry()
        return *torch.ops.aten.convolution_backward(
            gradient.float(), x.float(), weight.float(), [len(weight)], stride, padding, dilation,
            False, [0, 0], layer.groups, context.needs_input_grad[:3],
        ), None  # fmt: skip


class Folded(nn.Module):
    """A convolution with its batch norm frozen into it, so that one picture is a valid batch."""

    def __init__(
        self, inputs: int, outputs: int, kernel: int = 1, stride: int = 1, relu6: bool = True
    ) -> None:
        super().__init__()
        self.groups = inputs if kernel > 1 and inputs == outputs else 1
        self.stride, self.padding, self.relu6 = stride, kernel // 2, relu6
        self.weight = nn.Parameter(torch.zeros(outputs, inputs // self.groups, kernel, kernel))
        self.bias = nn.Parameter(torch.zeros(outputs))
        # On a CPU, the gradients of the depthwise kernels would add two fifths to each step.
        self.requires_grad_(self.groups == 1)

    def geometry(self) -> list[list[int]]:
        return [[value] * 2 for value in (self.padding, self.stride, 1)]

    def forward(self, x: Tensor) -> Tensor:
        if x.dtype == torch.bfloat16:
            return Fused.apply(x, self.weight, self.bias, self)
        y = F.conv2d(x, self.weight, self.bias, self.stride, self.padding, groups=self.groups)
        return y.clamp_(0, 6) if self.relu6 else y

    def adopt(self, state: dict[str, Tensor], conv: str, norm: str) -> None:
        scale = state[f"{norm}.weight"] / (state[f"{norm}.running_var"] + 1e-3).sqrt()
        self.weight.data.copy_(state[f"{conv}.weight"] * scale[:, None, None, None])
        self.bias.data.copy_(state[f"{norm}.bias"] - state[f"{norm}.running_mean"] * scale)
