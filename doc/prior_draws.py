"""The pictures of prior draws on the model pages."""

import matplotlib.pyplot as plt
import numpy as np

import bayessurv as bs


def show(name: str, shared: dict, variants: list[dict], kind: str = "hazard") -> None:
    """Five draws of the baseline on (0, 1) for each variant of the estimator's arguments."""
    times = np.linspace(0, 1, 400)
    axes = plt.subplots(1, len(variants), figsize=(7.8, 2.3), sharey=True, layout="constrained")[1]
    for ax, variant in zip(axes, variants, strict=True):
        for seed in range(5):
            _, truth = bs.simulate.from_prior(getattr(bs, name)(**shared | variant), None, 1, random_state=seed)
            cumulative = -np.log(truth.survival(None, times)[0])
            ax.plot(times[1:], np.diff(cumulative) / times[1] if kind == "hazard" else cumulative[1:], linewidth=1)
        ax.set_title(", ".join(f"{key}={value}" for key, value in variant.items()), fontsize="small")
        ax.set_xlabel("Time")
    axes[0].set_ylabel(kind.capitalize())
