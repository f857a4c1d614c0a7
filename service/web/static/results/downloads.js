// Saving the plot, the report and the tables, and a look at a table's first rows.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { action } from "../core/feedback.js";
import { count } from "../core/format.js";
import { dataGrid, table, tableRow } from "../core/tables.js";
import { card, hint, row } from "../core/widgets.js";
import { scalarText } from "./figures.js";

const MAX_FETCHED_ROWS = 100_000;
const SHOWN_ROWS = 100;

/** The files of one fit: with `by`, those of the group. */
export function fitDownloads({ links, method }, group) {
  const stem = group === undefined ? method : `${method}-${group}`;
  const button = (label, path, ending, figure) =>
    action(label, () => save(path, `${stem}.${ending}`, { group, figure }));
  return row(
    button("Download the report", links.report, "html"),
    button("Plot as PNG", links.plot, "png"),
    button("Plot as SVG", links.plot.replace(/png$/, "svg"), "svg"),
    links.diagnostics && button("Diagnostics", links.plot, "diagnostics.png", "diagnostics"),
  );
}

export function tablesCard(job, result, signal) {
  const viewer = h("div", {});

  async function view(name, rows, path) {
    const columns = Object.entries(await api.get(path, { signal }));
    const first = columns.map(([header, values]) => ({
      header,
      values: values.slice(0, SHOWN_ROWS),
    }));
    const grid = dataGrid(`Table ${name}`, first, scalarText);
    const cut = rows > SHOWN_ROWS ? `The first ${SHOWN_ROWS} of ${count(rows, "row")}. ` : "";
    fill(viewer, h("h3", {}, name), grid, hint(`${cut}Downloads have every digit.`));
    grid.focus();
  }

  function line([name, { rows, href }]) {
    const path = (ending) => href.replace(/csv$/, ending);
    const button = (text, work) =>
      action(text, work, { class: "plain", "aria-label": `${text} ${name}` });
    const saver = (ending) =>
      button(ending.toUpperCase(), () => save(path(ending), `${name}.${ending}`));
    const canView = rows > 0 && rows <= MAX_FETCHED_ROWS;
    const viewing = canView && button("View", () => view(name, rows, path("json")));
    return tableRow([name, count(rows, "row"), row(viewing, saver("csv"), saver("xlsx"))]);
  }

  const lines = Object.entries(result.table_links).map(line);
  return card(
    result.groups ? "Tables, for all groups" : "Tables",
    h("div", { class: "list" }, table(["Table", "Size", "Get"], lines)),
    viewer,
    row(
      action("All tables as one workbook", () => save(job.links.workbook, `${job.method}.xlsx`)),
      result.groups && action("The report of all groups", () => save(job.links.report, `${job.method}.html`)),
    ),
  );
}

async function save(path, fileName, query) {
  const address = URL.createObjectURL(await api.blob(path, { query }));
  h("a", { href: address, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000); // the browser reads it in its own time
}
