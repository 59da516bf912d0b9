"""The loss and the optimiser."""

import torch
from torch import Tensor
from torch.nn import functional as F

from .network import Network
from .outputs import GRADES, SCORES
from .retina import Array, normalise
from .samples import Sample

WEIGHTS = {
    "mild": 0.7, "moderate": 0.8, "severe": 0.5, "proliferative": 0.5, "dme": 0.8, "referable": 0.8,
    "glaucoma_suspect": 0.6, "amd": 0.5,
}  # fmt: skip
SCORE_WEIGHTS = torch.tensor([WEIGHTS.get(name, 0.4) for name in SCORES[:-1]])
SMOOTHING = 0.01


def as_input(image: Array, mask: Array) -> Tensor:
    return torch.from_numpy(normalise(image, mask))[None].permute(0, 3, 1, 2)


def with_absent(landmarks: Tensor) -> Tensor:
    """Log probabilities of each cell and of 'not in view', whose logit is fixed."""
    return F.pad(landmarks.flatten(1), (0, 1), value=5.0).log_softmax(1)


def disagreement(first: Tensor, second: Tensor) -> Tensor:
    """The symmetric divergence between the grades of two views of one photograph."""
    first, second = first[: len(GRADES)], second[: len(GRADES)]
    return 0.3 * ((first.sigmoid() - second.sigmoid()) * (first - second)).sum()


def score_losses(scores: Tensor, sample: Sample, tolerance: float) -> Tensor:
    targets = torch.from_numpy(sample.score_targets())
    wanted = targets[:-1].clamp(SMOOTHING / 4, 1 - SMOOTHING)
    each = F.binary_cross_entropy_with_logits(scores[:-1], wanted.nan_to_num(), reduction="none")
    weights = SCORE_WEIGHTS * wanted.isfinite()
    if sample.graded_by_people:
        # Generalised cross entropy: the less the network believes a grade, the less it learns from it.
        weights[: len(GRADES)] *= (-tolerance * each[: len(GRADES)].detach()).exp()
    size = F.smooth_l1_loss(scores[-1], targets[-1].nan_to_num(), beta=0.2) * targets[-1].isfinite()
    return (each * weights).sum() + size


def losses(network: Network, samples: list[Sample], precision: torch.dtype, tolerance: float) -> Tensor:
    """The losses of the scores, the lesion maps and the landmarks, summed over views of one photograph."""
    outputs = [[output[0] for output in network(as_input(s.image, s.mask).to(precision))] for s in samples]
    scores, maps = torch.zeros(1), torch.zeros(2)
    for sample, (own, lesions, landmarks) in zip(samples, outputs, strict=True):
        scores = scores + score_losses(own, sample, tolerance)
        maps = maps + map_losses(lesions, landmarks, sample)
    if len(samples) == 2:
        scores = scores + disagreement(outputs[0][0], outputs[1][0])
    return torch.cat([scores, maps])


def map_losses(lesions: Tensor, landmarks: Tensor, sample: Sample) -> Tensor:
    wanted = torch.from_numpy(sample.lesions)
    known, wanted = wanted.isfinite(), wanted.nan_to_num()
    each = F.binary_cross_entropy_with_logits(lesions, wanted, reduction="none")
    # Easy background counts for little, and a lone lesion for more than one of a crowd.
    focus = torch.where(wanted > 0, 1.5, (lesions.detach().sigmoid() * 4 + 0.05).clamp(max=1))
    lesion_loss = ((each * focus * known).sum((1, 2)) / (6 + wanted.sum((1, 2)))).sum()

    wanted = torch.from_numpy(sample.landmarks).nan_to_num()
    landmark_loss = F.kl_div(with_absent(landmarks), wanted, reduction="sum")
    return torch.stack([0.7 * lesion_loss, 0.25 * landmark_loss])


def orthogonal(matrix: Tensor) -> Tensor:
    """The matrix with its singular values brought near 1 by Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return orthogonal(matrix.T).T
    x = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x


class Muon(torch.optim.Optimizer):
    """Orthogonalised momentum (Jordan and others, 2024), with steps relative to each filter's size.

    Folding the batch norms leaves filters of very different sizes, which no single step would suit.
    """

    def __init__(self, parameters: list[Tensor], lr: float) -> None:
        super().__init__(parameters, {"lr": lr})

    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                state, gradient = self.state[weight], weight.grad.flatten(1)
                if not state:
                    state["momentum"] = torch.zeros_like(gradient)
                    state["size"] = weight.data.flatten(1).square().mean(1, keepdim=True).sqrt()
                state["momentum"].lerp_(gradient, 0.1)
                step = orthogonal(gradient.lerp(state["momentum"], 0.9) * state["size"])
                step = step * state["size"] * max(step.shape) ** 0.5
                weight.data.sub_(step.reshape(weight.shape), alpha=group["lr"])


def optimisers(network: Network) -> list[torch.optim.Optimizer]:
    trained = [(name, p) for name, p in network.named_parameters() if p.requires_grad]
    backbone = [p for name, p in trained if name.startswith(("blocks", "stem")) and p.dim() == 4]
    necks = [p for name, p in trained if not name.startswith(("blocks", "stem", "l")) and p.dim() == 4]
    rule = list(network.grades_from_lesions.parameters())
    rest = [p for _, p in trained if not any(p is other for other in backbone + necks + rule)]
    muon = Muon(backbone, 3e-3)
    muon.add_param_group({"params": necks, "lr": 1.2e-2})
    adam = torch.optim.AdamW(
        [{"params": rest}, {"params": rule, "lr": 2e-3}], 1e-3, (0.9, 0.98), weight_decay=0.02
    )
    return [muon, adam]
