"""From a table to distributions, none of which may be empty."""

from service.methods.densities.prepare import read_distributions
from service.methods.densities.prepare.checks import refuse_unobserved
from service.methods.densities.prepare.distributions import Distributions
from service.methods.density_spline.schema import DensitySplineParams
from service.tables import DataSpec, Table


def prepare(table: Table, spec: DataSpec, params: DensitySplineParams) -> Distributions:
    found = read_distributions(table, spec, params)
    refuse_unobserved(found)
    return found
