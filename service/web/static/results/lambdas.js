// The values of λ that the slider offers, and the request that fits at one of them.

const SPREAD_STEPS = 40;
const SPREAD_DECADES = 5;

/** Stops `{lambda, cv}` from rough to smooth, with the fit's own λ among them. */
export function lambdaStops(path, summary, group) {
  const tried = path.lambda
    .map((lambda, i) => ({ lambda, cv: path.cv[i] }))
    .filter((_, i) => path.group?.[i] === group && (!path.psi || path.psi[i] === summary.psi));
  // With a filter for each series there is no one path, and with a given λ there is none at all.
  const stops = tried.length > 1 && !path.series ? tried : spread(summary);
  return stops.sort((a, b) => a.lambda - b.lambda);
}

function spread({ lambda, lambda_max }) {
  const top = lambda_max ?? lambda * 10 ** (SPREAD_DECADES / 2);
  const step = 10 ** (-SPREAD_DECADES / SPREAD_STEPS);
  const values = Array.from({ length: SPREAD_STEPS + 1 }, (_, i) => top * step ** i);
  return [...new Set([...values, lambda ?? top])].map((each) => ({ lambda: each, cv: null }));
}

/** The same request with λ given, for one group, and with nothing else left to cross-validate. */
export function fixedAt(lambda, request, summary, group) {
  const { data, params } = request;
  const choosesPsi = (params.sparse || params.psi_grid) && summary.psi !== null;
  const psi = choosesPsi && { sparse: true, psi: summary.psi, psi_grid: undefined };
  // Tested turns do not follow λ, so a trial tells of its own knots.
  const turns = params.turns && { turns: "knots" };
  const only = group !== undefined && { where: { ...data.where, [data.by]: group } };
  return {
    ...request,
    data: { ...data, ...only },
    params: { ...params, ...psi, ...turns, lambda, lambda_grid: undefined },
  };
}
