"""Trains the tracker's network for depth on a generated data set. It needs the extra `train`.

crowdtwin generate depth -o runs/depth
python benchmarks/depth_network/train.py runs/depth -o tracker/sensors/depth/network.onnx
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

sys.path.insert(0, str(Path(__file__).parents[1]))

from depth_network.examples import examples_of
from sim.common.kernels import Array
from tracker.sensors.depth.network import ADULT, CLASSES, NOTHING, OFFSET, OUTPUTS, STATURE
from tracker.sensors.depth.patches import CHANNELS, COLUMNS, ROWS

_NAMES = ("nothing", "object", "adult", "child", "seated")
_BATCH, _RATE, _DECAY = 128, 4e-3, 0.03
_USUAL_HEIGHT, _ORDINARY_ERROR = 1.4, 0.1  # m
Examples = tuple[Array, Array]  # The patches have their channels last, which is quickest on a CPU.


class PatchNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        layers: list[Any] = []
        for before, after, side, stride in (
            (CHANNELS, 24, 4, 2),
            (24, 24, 3, 1),
            (24, 48, 3, 2),
            (48, 48, 3, 1),
            (48, 64, 3, 2),
        ):
            layers += [
                nn.Conv2d(before, after, side, stride, 1, bias=False),
                nn.BatchNorm2d(after),
                nn.ReLU(),
            ]
        head = nn.Flatten(), nn.Dropout(0.15), nn.Linear(64 * ROWS * COLUMNS // 64, 96), nn.ReLU()
        self.layers = nn.Sequential(*layers, *head, last := nn.Linear(96, OUTPUTS))
        last.bias.data[STATURE] = _USUAL_HEIGHT

    def forward(self, patches: Any) -> Any:
        """From the levels 0 to 255."""
        return self.layers(patches)


def read_examples(folder: Path, split: str) -> Examples:
    clips = [folder / "clips" / one.name for one in sorted((folder / "images" / split).glob("[0-9]*"))]
    if not clips:
        sys.exit(
            f"{folder}: has no clips for {split}. Make it with `crowdtwin generate depth --clips 20` or more."
        )
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        patches, targets = zip(*workers.map(examples_of, clips), strict=True)
    return np.concatenate([own.transpose(0, 2, 3, 1).copy() for own in patches]), np.concatenate(targets)


def loss_of(outputs: Any, targets: Any) -> Any:
    kinds = targets[:, 0].long()
    measured = torch.cat([outputs[:, OFFSET], outputs[:, STATURE, None]], dim=1)
    errors = nn.functional.smooth_l1_loss(measured, targets[:, 1:], beta=_ORDINARY_ERROR, reduction="none")
    return (
        nn.functional.cross_entropy(outputs[:, :CLASSES], kinds)
        + 2 * (errors.sum(dim=1) * (kinds != NOTHING)).mean()
    )


def train(examples: Examples, held_out: Examples, epochs: int, seed: int) -> PatchNetwork:
    torch.manual_seed(seed)
    network, rng = PatchNetwork().to(memory_format=torch.channels_last), np.random.default_rng(seed)
    batches = max(1, len(examples[0]) // _BATCH)
    optimiser = torch.optim.AdamW(network.parameters(), _RATE, weight_decay=_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, _RATE, total_steps=epochs * batches + 1, pct_start=0.15
    )
    for epoch in range(epochs):
        network.train()
        total = 0.0
        for rows in np.array_split(rng.permutation(len(examples[0])), batches):
            patches, targets = (own[rows] for own in examples)
            # Half are mirrored, so that no side means anything.
            patches[::2], targets[::2, 1] = patches[::2, :, ::-1], -targets[::2, 1]
            loss = loss_of(network(_tensor(patches)), torch.from_numpy(targets))
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            total += loss.item() / batches
        held = loss_of(predicted(network, held_out[0]), torch.from_numpy(held_out[1]))
        print(f"Epoch {epoch + 1} of {epochs}: loss {total:.3f}, on validation {held:.3f}", flush=True)
    return network


def predicted(network: PatchNetwork, patches: Array) -> Any:
    network.eval()
    with torch.no_grad():
        return torch.cat(
            [network(_tensor(patches[first : first + 256])) for first in range(0, len(patches), 256)]
        )


def _tensor(patches: Array) -> Any:
    return torch.from_numpy(patches).float().permute(0, 3, 1, 2)


def show_scores(network: PatchNetwork, examples: Examples) -> None:
    outputs, targets = predicted(network, examples[0]).numpy(), examples[1]
    said, kinds = outputs[:, :CLASSES].argmax(axis=1), targets[:, 0].astype(int)
    print("\nOn validation, from one patch each:\n\n" + " " * 18 + "".join(f"{name:>9}" for name in _NAMES))
    for kind, name in enumerate(_NAMES):
        shares = np.bincount(said[kinds == kind], minlength=CLASSES) / max((kinds == kind).sum(), 1)
        print(f"{name:8}{(kinds == kind).sum():10,}" + "".join(f"{share:9.1%}" for share in shares))
    errors = np.median(np.abs(outputs[:, CLASSES:] - targets[:, 1:])[kinds >= ADULT], axis=0)
    print(
        "\nMedian errors on people, m: {:.3f} across, {:.3f} along the view, {:.3f} in height".format(*errors)
    )


def save(network: PatchNetwork, file: Path) -> None:
    network.eval().to(memory_format=torch.contiguous_format)
    example, sizes = torch.zeros(4, CHANNELS, ROWS, COLUMNS), {"patches": {0: "n"}}
    torch.onnx.export(
        network, (example,), file, input_names=["patches"], dynamic_axes=sizes, dynamo=False, opset_version=13
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="A data set from `crowdtwin generate`.")
    parser.add_argument("-o", "--output", type=Path, required=True, help="The ONNX file to write.")
    parser.add_argument("--epochs", type=int, default=9)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--force", action="store_true", help="Replace an existing file.")
    options = parser.parse_args()
    if options.output.exists() and not options.force:
        parser.error(f"{options.output} already exists. Add --force to replace it.")
    examples, held_out = (read_examples(options.folder, split) for split in ("train", "val"))
    print(f"{len(examples[0]):,} patches to train on, and {len(held_out[0]):,} for validation", flush=True)
    network = train(examples, held_out, options.epochs, options.seed)
    show_scores(network, held_out)
    save(network, options.output)


if __name__ == "__main__":
    main()
