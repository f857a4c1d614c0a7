// Many groups or series at a glance, the most urgent first.

import { api } from "../core/api.js";
import { h, svg } from "../core/dom.js";
import { action } from "../core/feedback.js";
import { table } from "../core/tables.js";
import { hint, note } from "../core/widgets.js";

const FIRST_ROWS = 12; // and any further ones that are rising

export function fetchBoard(jobId, signal) {
  return api.get(`/v1/jobs/${jobId}/board`, { signal });
}

/** `opener(row)` gives the link or button that leads to a row's own result. */
export function boardParts({ sentence, changes, rows, left_out, has_several }, opener) {
  const hasGroups = rows[0].group !== null;
  const named = ({ series, also }) => (also.length ? `${series}; also ${also.join(", ")}` : series);
  const count = Math.max(FIRST_ROWS, rows.findLastIndex(({ tone }) => tone !== "calm") + 1);
  const lines = rows.map((row, place) =>
    h(
      "tr",
      { class: row.tone, hidden: place >= count },
      h("th", { scope: "row" }, opener(row), hasGroups && has_several && h("small", {}, named(row))),
      h("td", { class: "state" }, row.label, row.was && h("small", {}, `was ${row.was}`)),
      h("td", {}, row.value),
      h("td", {}, row.probability),
      h("td", {}, sparkline(row.recent)),
    ),
  );

  function showAll(button) {
    for (const line of lines) line.hidden = false;
    button.hidden = true;
  }

  const chance = rows.some(({ probability }) => probability) ? "Chance of a rise" : "";
  const lately = rows.some(({ recent }) => recent.length) ? "Lately" : "";
  const headers = [hasGroups ? "Group" : "Series", "State", "Now", chance, lately];
  return [
    changes && note("news", changes),
    h("p", { class: "census" }, sentence),
    h("div", { class: "board" }, table(headers, lines)),
    rows.length > count && action(`Show the other ${rows.length - count}`, showAll),
    left_out > 0 && hint(`${left_out} less urgent ones are in the table overview.`),
  ];
}

function sparkline(values) {
  const known = values.map((y, place) => [place, y]).filter(([, y]) => y !== null);
  const heights = [0, ...known.map(([, y]) => y)];
  const [low, width] = [Math.min(...heights), Math.max(values.length - 1, 1)];
  const span = Math.max(...heights) - low || 1;
  const points = known.map(([place, y]) => `${(100 * place) / width},${23 - (22 * (y - low)) / span}`);
  const attributes = { viewBox: "0 0 100 24", role: "img", "aria-label": "Recent values" };
  return svg("svg", attributes, svg("polyline", { points: points.join(" ") }));
}
