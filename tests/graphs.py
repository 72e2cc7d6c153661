"""PyMC graphs run by the interpreter, since compiling every model would take minutes."""

import numpy as np

from bayes_sr.bayes.compat import hushed

with hushed():
    import arviz as az
    import pymc as pm
    import pytensor.tensor as pt
    from pytensor.compile import Mode
    from pytensor.graph import graph_replace

    from bayes_sr.bayes.variables import evaluate

__all__ = ["INTERPRETED", "at_point", "az", "draw", "evaluate", "pm", "pt"]

INTERPRETED = Mode(linker="py", optimizer=None)


def at_point(variables, point):
    swaps = {name: name.type.filter_variable(np.array(value)) for name, value in point.items()}
    return graph_replace(variables, swaps, strict=False)


def draw(variables, draws):
    with hushed(), np.errstate(all="ignore"):
        return pm.draw(variables, draws, random_seed=0, mode=INTERPRETED)
