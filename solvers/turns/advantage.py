"""How a part's log odds curve while no part changes its fitness.

A share can peak with no turn, as a fitter part takes over the rest. The mean slope of its log odds
would then say that it still gains. So a part is compared with the rest as it stands at the end of
the piece: log odds less this curve are  log s_j − Σ w_k log s_k,  with w the make-up of that rest.
"""

import numpy as np
import scipy

from solvers.arrays import BoolArray, FloatArray
from solvers.composition import clr_to_log_odds, clr_to_shares
from solvers.turns.joinpoint import Turns
from solvers.turns.noise import filled

_SAME_REST = 0.8  # the share of the final rest that must be present for a row to count
_NEARBY, _LATEST = 5, 12  # rows that tell whether a part is present, and the final shares


def curve_of_log_odds(x: FloatArray, logs: FloatArray, seen: BoolArray, turns: Turns) -> FloatArray:
    """(n, d) The `curve` for `Joinpoint.pieces`; NaN where much of the final rest is absent.

    Parameters
    ----------
    x : (n,) strictly increasing times.
    logs : (n, d) the logs of the parts, with NaN in blanks.
    seen : (n, d) where a part has log odds. In each piece, it ends where it is last seen.
    turns : those between the pieces.
    """
    whole = filled(x, np.nan_to_num(logs).T, ~np.isnan(logs).T).T
    return np.vstack([*map(_one_piece, *(np.split(each, turns.rows) for each in (x, whole, seen)))])


def _one_piece(x: FloatArray, logs: FloatArray, seen: BoolArray) -> FloatArray:
    nearby = scipy.ndimage.maximum_filter1d(seen, _NEARBY, axis=0)
    present = nearby | (clr_to_shares(logs) > 0.5)
    ends, own = np.unique(len(x) - seen[::-1].argmax(axis=0), return_inverse=True)
    final = np.array([_final_shares(x[:end], logs[:end]) * present[end - 1] for end in ends])
    rest = final[own] + 1e-300
    np.fill_diagonal(rest, 0)
    rest /= rest.sum(axis=1, keepdims=True)
    moves, covered = np.diff(logs, axis=0, prepend=logs[:1]), present @ rest.T
    gains = moves - (moves * present) @ rest.T / covered.clip(1e-300)
    curve = clr_to_log_odds(logs) - gains.cumsum(axis=0)
    return np.where(covered >= _SAME_REST, curve - curve[-1], np.nan)


def _final_shares(x: FloatArray, logs: FloatArray) -> FloatArray:
    """From a line through the latest rows."""
    lags = (x[-_LATEST:] - x[-1]) / max(x[-1] - x[0], 1e-300)
    return clr_to_shares(np.linalg.lstsq(np.vander(lags, 2), logs[-_LATEST:])[0][1])
