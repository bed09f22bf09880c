"""A localised state snakes: it gains two nodes at every second fold."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import model

import pyddemsc as pm

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--engine", default="auto", choices=["auto", "biftool", "native"])
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()

    spot = pm.find_pattern(model("snake"), initial=0.45 * (np.arange(15) == 7))
    # The snake ends where the spot has filled the ring, beside the fold of the uniform state.
    snake = pm.continue_wave(spot, "mu", to=0.98, engine=args.engine)
    print(snake)

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    snake.plot(left)
    for pattern in snake.all_at(0.6)[1::4]:
        pattern.plot(right)
    right.set_title("Some stable states at mu = 0.6", fontsize="medium")
    args.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.out / "snake.png", dpi=80)
