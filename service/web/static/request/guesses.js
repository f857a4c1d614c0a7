// A first guess at which column is what, from the columns' names and kinds and the first rows.

const TIME_KINDS = ["date", "week", "month", "datetime"]; // a timestamp is often of the report
const YEAR = /^(iso|epi|mmwr)?[ _]?(year|jahr|jaar|année|año|anno)$/i;
const PERIOD = /^(iso|epi|mmwr)?[ _]?(week|woche|kw|semaine|month|monat|maand|mois|quarter)$/i;
const DAY = /^(day|tag|dag|jour)$/i;
const CLOCK = /^(t|x|time|day|period|week|month)$/i;
const NO_SERIES = /^(id|index|row|no\.?|nr\.?|#|version)$|^(total|gesamt)|^sample.size$/i;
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
    return series.length && series.length < numbers.length ? { columns: series } : {};
  }
  if (layout === "sample") return { sample: amount(series) };
  if (layout === "classes") {
    const [lower, upper] = [named(dataset, LOWER) ?? series[0], named(dataset, UPPER)];
    return { lower, upper, count: amount(series.filter((name) => ![lower, upper].includes(name))) };
  }
  const key = keyColumn(dataset);
  const where = key && firstOfRepeats(dataset, [...times, key]);
  return { key: key ?? ofKind(dataset, "text")[0], value: amount(series), where };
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

/** In a long table, the text that differs most among the rows of one time. */
function keyColumn(dataset) {
  const times = timeColumns(dataset);
  const spread = (name) => combinations(dataset, [...times, name]) - combinations(dataset, times);
  const keys = times.length ? ofKind(dataset, "text").filter(spread) : [];
  return keys.sort((a, b) => spread(b) - spread(a))[0];
}

/** Where rows differ in more text than their time and key, a filter that keeps the first kind. */
function firstOfRepeats(dataset, identity) {
  const splits = (name) =>
    combinations(dataset, [...identity, name]) > combinations(dataset, identity);
  const firsts = ofKind(dataset, "text")
    .filter(splits)
    .map((name) => [name, dataset.preview[name][0]]);
  return firsts.length ? Object.fromEntries(firsts) : undefined;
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
