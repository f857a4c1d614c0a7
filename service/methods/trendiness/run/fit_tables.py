"""The tables that say how the model was chosen and how well its parameters are known."""

import math
from collections.abc import Sequence

import numpy as np

from service.methods.trendiness.run.fitting import Score
from service.methods.trendiness.run.indices import Indices
from service.methods.trendiness.run.stacking import Columns, band, floats, texts
from service.methods.trendiness.schema import Finding
from solvers.trendiness import Fit, Optimum, Posterior, eti
from solvers.trendiness.bayes import Sample
from solvers.trendiness.model import NAMES

_OPTIMA_ETI_LIMIT = 500  # observations; beyond it, ETI for every rival would outlast the fit


def models_table(scores: Sequence[Score], fit: Fit) -> Columns:
    return {
        "kernel": texts(score.model.kernel for score in scores),
        "mean": texts(score.model.mean for score in scores),
        "mspe": floats(score.mspe for score in scores),
        "log_likelihood": floats(score.log_likelihood for score in scores),
        "tdi": floats(score.tdi for score in scores),
        "chosen": np.array([score.model == fit.posterior.model for score in scores]),
        "error": texts(score.error for score in scores),
    }


def optima_table(fit: Fit, indices: Indices, threshold: float) -> Columns:
    model, optima = fit.posterior.model, fit.optima
    counts_turns = model.has_curvature and len(fit.posterior.series) <= _OPTIMA_ETI_LIMIT

    def tdi_and_eti(posterior: Posterior) -> tuple[float, float]:
        if posterior is indices.posterior:
            return indices.tdi[0, indices.now], indices.eti[0, 0]
        turns = eti(posterior, threshold=threshold) if counts_turns else math.nan
        return posterior.tdi_now(threshold), turns

    tdis, etis = np.transpose([tdi_and_eti(fit.posterior_at(optimum)) for optimum in optima])
    values = {field: floats(getattr(o.parameters, field) for o in optima) for field in NAMES}
    if model.kernel != "rq":
        values["nu"][:] = math.nan
    return dict(
        log_likelihood=floats(optimum.log_likelihood for optimum in optima),
        **values,
        tdi=tdis,
        eti=etis,
        starts=np.array([optimum.starts for optimum in optima]),
        on_bound=texts(map(_bounds, optima)),
    )


def parameters_table(sample: Sample, coverage: float) -> Columns:
    draws = dict(zip(NAMES, np.exp(sample.thetas.T), strict=True))
    draws |= {f"beta{j}": beta for j, beta in enumerate(sample.betas.T)}
    ranks, each = [0.5, (1 - coverage) / 2, (1 + coverage) / 2], sample.diagnostics.values()
    return dict(
        parameter=texts(sample.diagnostics),
        **band("estimate", np.quantile([draws[key] for key in sample.diagnostics], ranks, axis=1)),
        r_hat=floats(diagnostics.r_hat for diagnostics in each),
        ess_bulk=floats(diagnostics.bulk_ess for diagnostics in each),
        ess_tail=floats(diagnostics.tail_ess for diagnostics in each),
    )


def _bounds(optimum: Optimum) -> str | None:
    return ", ".join(f"{name} {side}" for name, side in optimum.on_bound) or None


def averaged_tables(finding: Finding) -> dict[str, Columns]:
    """For counts, `models` and `optima` have one row: the likeliest of the averaged models."""
    assert finding.parameters is not None
    figures = {"log_likelihood": floats([finding.log_likelihood]), "tdi": floats([finding.tdi])}
    values = {name: floats([getattr(finding.parameters, name)]) for name in NAMES}
    kinds = {"kernel": texts([finding.kernel]), "mean": texts([finding.mean])}
    return {
        "models": dict(
            **kinds, mspe=floats([None]), **figures, chosen=np.array([True]), error=[None]
        ),
        "optima": dict(
            **figures, **values, eti=floats([finding.eti]), starts=np.array([1]), on_bound=[None]
        ),
    }
