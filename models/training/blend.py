"""Averages the weights of runs and packs that descend from one another, into a run that can be exported."""

import argparse
from pathlib import Path

import torch

from . import weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", type=Path, nargs="+", help="the folders of runs or packs")
    parser.add_argument("--run", type=Path, required=True, help="a new folder to write")
    args = parser.parse_args()
    if (args.run / weights.CHECKPOINT).exists():
        raise SystemExit(f"{args.run} already holds a run")
    states = [weights.load(part).state_dict() for part in args.parts]
    average = {name: torch.stack([state[name] for state in states]).mean(0) for name in states[0]}
    args.run.mkdir(parents=True, exist_ok=True)
    torch.save({"average": average}, args.run / weights.CHECKPOINT)


if __name__ == "__main__":
    main()
