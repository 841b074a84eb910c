"""Save small fitted models in the present format, with their predictions, for tests/test_package.py."""

import lzma
import pickle
from pathlib import Path

import numpy as np

import bayessurv as bs
from bayessurv.models._model import FORMAT_VERSION

X, y = bs.datasets.load_rossi()
X, y, times = X[["age", "prio"]].to_numpy(float)[:30], y[:30], [10.5, 25, 200]
models = [getattr(bs, name)() for name in bs.__all__ if name[0].isupper()]
models += [bs.JumpHazard(trend="increasing"), bs.ShotNoiseHazard(b=1.5), bs.GammaProcessPH(shape=np.log1p)]
cases = []
for model in models:
    model.set_params(n_chains=1, n_draws=5, random_state=0).fit(X, y)
    case = {"model": model, "X": X, "y": y, "times": times, "names": list(model.summary().index)}
    cases.append(case | {"draws": model.predict_draws(X, times), "risk": model.predict(X), "score": model.score(X, y)})
with lzma.open(Path(__file__).parents[1] / "tests" / "saved" / f"format_{FORMAT_VERSION}.pkl.xz", "xb") as file:
    pickle.dump(cases, file)
