"""Trains the network. Run it again with the same folder to go on from where it stopped."""

import argparse
import copy
import time
from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np
import torch

from . import data, learning, mining, weights
from .network import Network
from .predict import label_landmarks
from .retina import Array
from .samples import Sampler

BATCH = 16
WARM_UP = 40
AVERAGED_STEPS = 250
SAVE_EVERY = 50
EASY_LOSS = 2.6


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path, nargs="+", help="a labels.csv for each data set")
    parser.add_argument("--run", type=Path, required=True, help="folder for the checkpoint")
    parser.add_argument(
        "--cache", type=Path, help="folder for cropped photographs (default: in the run's folder)"
    )
    parser.add_argument(
        "--steps", type=int, default=2000, help=f"length of the run, in steps of {BATCH} pictures"
    )
    parser.add_argument(
        "--start", type=Path, help="a pack or a run to start from (default: ImageNet weights)"
    )
    parser.add_argument("--rate", type=float, default=1.0, help="multiplies the learning rates")
    parser.add_argument("--pairs", type=float, default=0.0, help="share of photographs seen twice, to agree")
    parser.add_argument("--tolerance", type=float, default=0.0, help="for wrong grades, from 0 to 1")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--bfloat16", action="store_true", help="faster, on a processor that has it")
    return parser.parse_args()


def schedule(step: int, steps: int) -> float:
    """A warm-up, a plateau, and a straight fall over the last 60%."""
    return min((step + 1) / WARM_UP, 1, 0.03 + (steps - step) / (0.6 * steps))


def main() -> None:
    args = arguments()
    torch.set_num_threads(args.threads)
    cv2.setNumThreads(args.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    args.run.mkdir(parents=True, exist_ok=True)
    cache = args.cache or args.run / "cache"
    photos = data.load(args.labels, cache, "train")

    precision = torch.bfloat16 if args.bfloat16 else torch.float32
    network = weights.load(args.start) if args.start else Network()
    mined: Iterable[tuple[Array, Array]] = []
    if args.start:
        label_landmarks(network, photos, cache / "landmarks.json", precision)
        mined = mining.with_outlines(network, photos, cache, precision)
    else:
        network.start_from_imagenet()
    network = network.to(memory_format=torch.channels_last).train()
    average = copy.deepcopy(network)
    optimisers = learning.optimisers(network)
    rates = [[group["lr"] * args.rate for group in optimiser.param_groups] for optimiser in optimisers]
    parts = {"network": network, "average": average, "muon": optimisers[0], "adam": optimisers[1]}
    checkpoint, first, seconds = args.run / weights.CHECKPOINT, 0, 0.0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        first, seconds = saved["step"], saved["cpu_seconds"]
        for name, part in parts.items():
            part.load_state_dict(saved[name])

    sampler, recent, started = Sampler(photos, mined), [], time.process_time()
    for step in range(first, args.steps):
        rng = np.random.default_rng([args.seed, step])
        network.zero_grad(set_to_none=False)
        # One picture at a time keeps the activations in the processor's cache.
        seen = 0
        while seen < BATCH:
            samples = sampler.draw(rng, args.pairs if seen + 1 < BATCH else 0)
            seen += len(samples)
            loss = learning.losses(network, samples, precision, args.tolerance)
            # An easy picture is learnt from less often and counts for more, which saves time without bias.
            chance = min(1.0, loss.sum().item() / len(samples) / EASY_LOSS)
            if rng.random() < chance:
                (loss.sum() / (BATCH * chance)).backward()
            recent.append(loss.detach() / len(samples))
        torch.nn.utils.clip_grad_norm_(network.parameters(), 20, error_if_nonfinite=True)
        for optimiser, own_rates in zip(optimisers, rates, strict=True):
            for group, rate in zip(optimiser.param_groups, own_rates, strict=True):
                group["lr"] = rate * schedule(step, args.steps)
            optimiser.step()
        for mean, current in zip(average.parameters(), network.parameters(), strict=True):
            mean.data.lerp_(current.data, 1 / min(1 + step / 8, AVERAGED_STEPS))

        if (step + 1) % SAVE_EVERY == 0 or step + 1 == args.steps:
            spent = seconds + time.process_time() - started
            state = {name: part.state_dict() for name, part in parts.items()}
            torch.save(state | {"step": step + 1, "cpu_seconds": spent}, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            scores, lesions, landmarks = torch.stack(recent).mean(0).tolist()
            print(
                f"step {step + 1}, {spent / 60:.1f} CPU-min: {scores=:.3f} {lesions=:.3f} {landmarks=:.3f}",
                flush=True,
            )
            recent.clear()


if __name__ == "__main__":
    main()
