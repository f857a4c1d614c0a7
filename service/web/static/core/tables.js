// Tables of data, and lists that the server gives a page at a time.

import { api } from "./api.js";
import { h } from "./dom.js";
import { action } from "./feedback.js";
import { hint, scroller } from "./widgets.js";

export function table(headers, rows) {
  const head = headers.map((header) => h("th", { scope: "col" }, header));
  return h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, rows));
}

/** The first cell names the row. */
export function tableRow([name, ...cells]) {
  const rest = cells.map((cell) => h("td", {}, cell));
  return h("tr", {}, h("th", { scope: "row" }, name), rest);
}

/** Columns of `{header, values}`, with each value written by `write`. */
export function dataGrid(label, columns, write) {
  const kinds = columns.map(({ values }) => (values.some(Number.isFinite) ? "number" : null));
  const line = (cell) => h("tr", {}, columns.map(cell));
  const head = line(({ header }, j) => h("th", { scope: "col", class: kinds[j] }, header));
  const body = columns[0].values.map((_, i) =>
    line(({ values }, j) =>
      h("td", { class: kinds[j] }, values[i] === null ? "–" : write(values[i])),
    ),
  );
  return scroller(label, h("table", {}, h("thead", {}, head), h("tbody", {}, body)), "grid");
}

/** A list of the API as a table, with a button for each further page. */
export async function pagedTable(path, { query, signal, headers, cells, empty }) {
  const element = table(headers, []);
  const more = action("Show more", showMore);
  let cursor;

  async function loadPage() {
    const page = await api.get(path, { query: { limit: 20, ...query, cursor }, signal });
    const rows = page.items.map((item) => tableRow(cells(item)));
    element.tBodies[0].append(...rows);
    cursor = page.next_cursor;
    more.hidden = cursor === null;
    return rows;
  }

  async function showMore() {
    const [first] = await loadPage();
    first?.querySelector("a")?.focus();
  }

  const rows = await loadPage();
  return rows.length ? h("div", { class: "list" }, element, more) : hint(empty);
}
