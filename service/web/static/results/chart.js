// The page's own chart. It is drawn at the width of the screen, so its text is always legible,
// and it shows the values under the pointer or the arrow keys.

import { api } from "../core/api.js";
import { fill, h, svg } from "../core/dom.js";
import { figure, shortened } from "../core/format.js";
import { hint, row } from "../core/widgets.js";
import { pills } from "../forms/controls.js";
import { numberTicks, timeTicks } from "./ticks.js";

const MARGIN = { left: 52, right: 10, top: 8, bottom: 24 };
const RECENT = 30; // times
const [X, POINT, LINE, LOWER, UPPER] = [0, 1, 2, 3, 4];

export function fetchChart(jobId, group, signal, series) {
  return api.get(`/v1/web/charts/${jobId}`, { query: { group, series }, signal });
}

export function chart(data, signal) {
  const frame = h("div", { class: "canvas", tabindex: 0, role: "group", "aria-label": "Chart" });
  const [legend, when] = [h("ul", { class: "legend" }), h("p", { class: "when", role: "status" })];
  const everyX = [...new Set(data.series.flatMap(({ rows }) => rows.map((r) => r[X])))];
  everyX.sort((a, b) => a - b);
  const seen = data.series.flatMap(({ rows }) => rows.filter((r) => r[POINT] !== null));
  const now = seen.length ? seen.reduce((most, r) => Math.max(most, r[X]), -Infinity) : everyX.at(-1);
  const valueText = (y) => (data.are_shares ? `${Number((100 * y).toFixed(1))}%` : figure(rounded(y)));
  const hidden = new Set();
  let [xs, at, cursor, toX] = [everyX, now, null, null];

  function draw() {
    const [width, height] = [frame.clientWidth, Math.min(340, 0.75 * frame.clientWidth)];
    if (!width) return;
    const shown = data.series
      .map(({ rows }, index) => ({ index, rows: rows.filter((r) => r[X] >= xs[0]) }))
      .filter(({ index }) => !hidden.has(index));
    const [low, high] = valueRange(shown, data.are_shares);
    const right = width - MARGIN.right;
    toX = scale(xs[0], xs.at(-1), MARGIN.left, right);
    const onScale = scale(low, high, height - MARGIN.bottom, MARGIN.top);
    const toY = (y) => onScale(Math.min(Math.max(y, low), high));
    const places = data.is_dated
      ? timeTicks(xs[0], xs.at(-1), width / 95)
      : numberTicks(xs[0], xs.at(-1), width / 95).map((x) => [x, figure(x)]);
    const upright = (x, kind) =>
      svg("line", { class: kind, x1: x, x2: x, y1: MARGIN.top, y2: height - MARGIN.bottom });
    cursor = upright(0, "cursor");
    const grid = numberTicks(low, high, 5).map((y) => [
      svg("line", { class: "grid-line", x1: MARGIN.left, x2: right, y1: toY(y), y2: toY(y) }),
      svg("text", { class: "value", x: MARGIN.left - 6, y: toY(y) + 4 }, tickText(y, data)),
    ]);
    const labels = places
      .filter(([x]) => toX(x) < width - 24)
      .map(([x, text]) => svg("text", { x: toX(x), y: height - 6 }, text));
    const marks = shown.map(({ index, rows }) => seriesMarks(index, rows, toX, toY, xs.length));
    const present = now < xs.at(-1) && upright(toX(now), "now");
    fill(frame, svg("svg", { width, height }, grid, labels, present, marks, cursor));
    point(at);
  }

  function point(x) {
    at = xs.reduce((best, each) => (Math.abs(each - x) < Math.abs(best - x) ? each : best));
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, toX(at));
    when.textContent = data.is_dated ? instantText(at) : `${data.axis} ${figure(at)}`;
    data.series.forEach(({ rows }, index) => {
      const found = rows.find((r) => r[X] === at) ?? [at, null, null, null, null];
      const isBand = found[LOWER] !== null && found[UPPER] !== null;
      const parts = [
        found[LINE] !== null && valueText(found[LINE]),
        isBand && `(${valueText(found[LOWER])} to ${valueText(found[UPPER])})`,
        found[POINT] !== null && `seen ${valueText(found[POINT])}`,
      ];
      values[index].textContent = parts.filter(Boolean).join(" ");
    });
  }

  function follow({ clientX }) {
    const left = frame.getBoundingClientRect().left + MARGIN.left;
    const span = frame.clientWidth - MARGIN.left - MARGIN.right;
    point(scale(left, left + span, xs[0], xs.at(-1))(clientX));
  }

  function step(event) {
    const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (move) point(xs[xs.indexOf(at) + move] ?? at);
  }

  function zoom(isRecent) {
    xs = isRecent ? everyX.slice(Math.max(everyX.indexOf(now) - RECENT, 0)) : everyX;
    draw();
  }

  function key({ name }, index) {
    function onchange({ target }) {
      hidden[target.checked ? "delete" : "add"](index);
      draw();
    }
    const box = h("input", { type: "checkbox", checked: true, onchange });
    const label = h("label", { class: `colour-${index}` }, box, h("b", {}, shortened(name)));
    return h("li", {}, label, values[index]);
  }

  const values = data.series.map(() => h("span", {}));
  const spans = [[false, "All times"], [true, "Recent times"]];
  const canZoom = data.axis === "time" && everyX.indexOf(now) > 1.2 * RECENT;
  const watcher = new ResizeObserver(() => requestAnimationFrame(draw));
  watcher.observe(frame);
  signal.addEventListener("abort", () => watcher.disconnect());
  for (const name of ["pointermove", "pointerdown"]) frame.addEventListener(name, follow);
  frame.addEventListener("keydown", step);
  fill(legend, data.series.map(key));
  const more = data.left_out > 0 && hint(`${data.left_out} more series are in the tables.`);
  const zooming = canZoom && row(pills("Times", spans, false, zoom));
  return h("div", { class: "chart" }, zooming, frame, when, legend, more);
}

function seriesMarks(index, rows, toX, toY, times) {
  const having = (...columns) => rows.filter((r) => columns.every((c) => r[c] !== null));
  const path = (part, column) => part.map((r) => `${toX(r[X]).toFixed(1)},${toY(r[column]).toFixed(1)}`);
  const band = having(LOWER, UPPER);
  const dots = path(having(POINT), POINT).map((place) => `M${place}h0`);
  return svg(
    "g",
    { class: `colour-${index}` },
    svg("polygon", { points: [...path(band, UPPER), ...path(band, LOWER).reverse()].join(" ") }),
    svg("path", { d: dots.join(""), "stroke-width": times > 150 ? 2.5 : 4.5 }),
    svg("polyline", { points: path(having(LINE), LINE).join(" ") }),
  );
}

/** A band may widen the range only a little, since a forecast's can be far wider than the data. */
function valueRange(series, areShares) {
  const range = (...columns) =>
    series
      .flatMap(({ rows }) => rows.flatMap((r) => columns.map((c) => r[c])))
      .filter((y) => y !== null)
      .reduce(([low, high], y) => [Math.min(low, y), Math.max(high, y)], [Infinity, -Infinity]);
  const [[low, high], [lowest, highest]] = [range(POINT, LINE), range(POINT, LINE, LOWER, UPPER)];
  if (!(low < high)) return Number.isFinite(low) ? [low - 1, low + 1] : [0, 1];
  const slack = (high - low) / 4;
  const isNearZero = areShares || (low >= 0 && low < high / 3);
  return [isNearZero ? 0 : Math.max(lowest, low - slack), Math.min(highest, high + slack)];
}

function rounded(y) {
  return Math.abs(y) < 100 ? Number(y.toPrecision(3)) : Math.round(y);
}

function scale(from, to, start, end) {
  return (value) => start + ((end - start) * (value - from)) / (to - from || 1);
}

function tickText(y, { are_shares }) {
  if (are_shares) return `${Number((100 * y).toPrecision(3))}%`;
  return Math.abs(y) >= 1e4 ? y.toLocaleString("en", { notation: "compact" }) : figure(y);
}

function instantText(milliseconds) {
  return new Date(milliseconds).toISOString().slice(0, 16).replace("T00:00", "").replace("T", " ");
}
