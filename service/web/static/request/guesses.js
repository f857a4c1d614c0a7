// A first guess at which column is what, from the columns' names and kinds and the first rows.

const TIME_KINDS = ["date", "week", "month", "datetime"]; // a timestamp is often of the report
const YEAR = /^(iso|epi|mmwr)?[ _]?(year|jahr|jaar|année|año|anno)$/i;
const PERIOD = /^(iso|epi|mmwr)?[ _]?(week|woche|kw|semaine|month|monat|maand|mois|quarter)$/i;
const DAY = /^(day|tag|dag|jour)$/i;
const CLOCK = /^(t|x|time|day|period|week|month)$/i;
const NO_SERIES = /^(id|index|row|no\.?|nr\.?|#|version)$|^(total|gesamt)|^sample.size$/i;
const SHARE = /%|percent/i;
const QUALIFIER = /^(indicator|measure|metric|statistic|unit)s?$/i;
const AMOUNT = /value|count|cases|freq|number|anzahl|^n$/i;
const LOWER = /^(from|lower|low|min|start)([ _]|$)|[ _](from|lower|low|min)$/i;
const UPPER = /^(to|upper|high|max|end)([ _]|$)|[ _](to|upper|high|max)$/i;

/** What a method asks of a table, as its example shows. */
export function needs({ example: { data } }) {
  const histograms = Boolean(data.count || data.sample);
  return { histograms, time: Boolean(data.time) || histograms };
}

export function guessMethod(dataset, methods) {
  const histograms = Boolean(named(dataset, LOWER) && named(dataset, UPPER));
  const time = histograms || timeColumns(dataset).length > 0 || !labelColumn(dataset);
  const suited = methods.filter(
    (each) => needs(each).histograms === histograms && needs(each).time === time,
  );
  return suited.find(({ name }) => name === "trend_filter") ?? suited[0] ?? methods[0];
}

export function guessData(dataset, method) {
  const { histograms, time: isTimed } = needs(method);
  const times = timeColumns(dataset);
  const time = times.length > 1 ? times : times[0];
  const rows = isTimed ? { time } : { id: times.length === 1 ? time : labelColumn(dataset) };
  const layout = histograms ? histogramLayout(dataset) : keyColumn(dataset) ? "long" : "wide";
  return { ...rows, ...guessLayout(dataset, layout) };
}

/** The columns that a layout asks for. */
export function guessLayout(dataset, layout) {
  const times = timeColumns(dataset);
  const numbers = ofKind(dataset, "number").filter((name) => !times.includes(name));
  const series = numbers.filter((name) => !NO_SERIES.test(name));
  const amount = (names) => names.findLast((name) => AMOUNT.test(name)) ?? names.at(-1);
  if (layout === "wide") {
    const counts = series.filter((name) => !SHARE.test(name)); // without their twins in percent
    const columns = counts.length >= series.length / 2 ? counts : series;
    return columns.length && columns.length < numbers.length ? { columns } : {};
  }
  if (layout === "sample") return { sample: amount(series) };
  if (layout === "classes") {
    const [lower, upper] = [named(dataset, LOWER) ?? series[0], named(dataset, UPPER)];
    return { lower, upper, count: amount(series.filter((name) => ![lower, upper].includes(name))) };
  }
  const key = keyColumn(dataset);
  const repeats = key && tellRepeatsApart(dataset, [...times, key]);
  return { key: key ?? ofKind(dataset, "text")[0], value: amount(series), ...repeats };
}

function histogramLayout(dataset) {
  if (named(dataset, LOWER)) return "classes";
  const namesWithEdges = ofKind(dataset, "number").filter((name) => /\d/.test(name));
  return namesWithEdges.length >= 3 ? "wide" : "sample";
}

function timeColumns(dataset) {
  const dated = TIME_KINDS.flatMap((kind) => ofKind(dataset, kind));
  const [year, period, day] = [YEAR, PERIOD, DAY].map((pattern) => named(dataset, pattern));
  const best = dated.find((name) => distinct(dataset.preview[name]) > 1) ?? dated[0];
  if (best) {
    const hasYear = dataset.preview[best].some((cell) => /\d{4}/.test(cell));
    return year && !hasYear ? [year, best] : [best];
  }
  return (year ? [year, period, period && day] : [named(dataset, CLOCK)]).filter(Boolean);
}

/** A table is long if texts differ within a time. Its key is the text that changes most often. */
function keyColumn(dataset) {
  const times = timeColumns(dataset);
  if (!times.length || !splitting(dataset, times).length) return undefined;
  const changes = (name) =>
    dataset.preview[name].filter((cell, i, all) => i && cell !== all[i - 1]).length;
  const varying = ofKind(dataset, "text")
    .filter(changes)
    .sort((a, b) => changes(b) - changes(a));
  return varying.find((name) => !QUALIFIER.test(name)) ?? varying[0];
}

/** Rows that share a time and a key: keep one kind of number, and fit any places separately. */
function tellRepeatsApart(dataset, identity) {
  const names = splitting(dataset, identity);
  const firsts = names
    .filter((name) => QUALIFIER.test(name))
    .map((name) => [name, dataset.preview[name][0]]);
  const where = firsts.length ? Object.fromEntries(firsts) : undefined;
  return { where, by: names.find((name) => !QUALIFIER.test(name)) };
}

/** The columns of text that differ among rows which agree in these columns. */
function splitting(dataset, names) {
  const known = combinations(dataset, names);
  return ofKind(dataset, "text").filter((name) => combinations(dataset, [...names, name]) > known);
}

function labelColumn(dataset) {
  const isUnique = (cells) => distinct(cells) === cells.length;
  return ofKind(dataset, "text").find((name) => isUnique(dataset.preview[name]));
}

export function ofKind({ columns }, kind) {
  return columns.filter((column) => column.kind === kind).map((column) => column.name);
}

function named(dataset, pattern) {
  return ofKind(dataset, "number").find((name) => pattern.test(name));
}

/** How many different rows the preview has, seen in these columns. */
function combinations({ preview }, names) {
  return distinct(
    preview[names[0]].map((_, i) => names.map((name) => preview[name][i]).join("\0")),
  );
}

function distinct(cells) {
  return new Set(cells).size;
}
