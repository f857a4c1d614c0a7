// The `data` of a request: how the table is laid out, and which column is what.

import { fill, h } from "../core/dom.js";
import { controlFor, pills } from "../forms/controls.js";
import { field, mainAndFolded, readAll } from "../forms/fields.js";
import { columnPicker, filterPicker, seriesPicker, timePicker } from "./pickers.js";

const LAYOUTS = {
  wide: { label: "A column for each series", roles: ["columns"] },
  long: { label: "Series named in a column", roles: ["key", "value"] },
  classes: { label: "A row for each class", roles: ["lower", "upper", "count"] },
  sample: { label: "Raw observations", roles: ["sample"] },
};
const LAYOUT_ROLES = Object.values(LAYOUTS).flatMap(({ roles }) => roles);

// The roles that one column plays, in the order in which they are shown.
const ROLES = {
  time: "Time",
  id: "Row labels",
  key: "Series names",
  value: "Numbers",
  lower: "Lower edges",
  upper: "Upper edges",
  count: "Counts",
  sample: "Observations",
  by: "Fit separately for each",
  weights: "Weights",
  total: "Total",
};
const LABELS = { ...ROLES, columns: "Series", where: "Only rows where" };

export function columnsEditor(dataset, method, schemas, data, guessedLayouts) {
  const { histograms, timed } = method.needs;
  const body = h("div", {});
  let fields, series;

  function show(layout, values) {
    series = layout === "wide" ? seriesPicker(dataset, values.columns) : undefined;
    const { roles } = LAYOUTS[layout];
    const applies = (name) =>
      roles.includes(name) ||
      !LAYOUT_ROLES.includes(name) ||
      values[name] !== undefined ||
      (name === "columns" && layout === "long");
    const names = new Set([...Object.keys(LABELS), ...Object.keys(schemas)]);
    fields = [...names]
      .filter((name) => name !== "dataset" && name !== "table" && applies(name))
      .map((name) => dataField(name, values[name]));
    const main = [timed ? "time" : "id", ...roles, "by", "where"];
    fill(body, mainAndFolded(fields, main, "More about the data"));
    spareRoleColumns();
  }

  function dataField(name, value) {
    const isBoxes = name === "columns" && series;
    const control = isBoxes ? series : picker(dataset, name, schemas[name], value);
    const description = isBoxes ? "" : schemas[name].description;
    const wide = Boolean(isBoxes) || name === "where";
    return field(`data.${name}`, control, { label: LABELS[name], description, wide });
  }

  function spareRoleColumns() {
    const values = readAll(fields);
    const taken = Object.keys(ROLES).flatMap((name) => values[name] ?? []);
    series?.spare([...taken, ...Object.keys(values.where ?? {})]);
  }

  function changeLayout(layout) {
    const shared = readAll(fields.filter(({ name }) => !LAYOUT_ROLES.includes(name)));
    show(layout, { ...guessedLayouts[layout], ...shared });
  }

  const initial = layoutOf(data);
  const offered = Object.keys(LAYOUTS).slice(0, histograms ? undefined : 2);
  const pairs = offered.map((name) => [name, LAYOUTS[name].label]);
  show(initial, data);
  const element = h(
    "div",
    { "data-field": "data", onchange: spareRoleColumns },
    pills("Layout of the table", pairs, initial, changeLayout),
    body,
  );
  return { element, read: () => readAll(fields) };
}

function layoutOf({ sample, lower, key }) {
  if (sample) return "sample";
  if (lower) return "classes";
  return key ? "long" : "wide";
}

function picker(dataset, name, schema, value) {
  if (name === "time") return timePicker(dataset, value);
  if (name === "where") return filterPicker(dataset, schema, value);
  return name in ROLES ? columnPicker(dataset, value) : controlFor(schema, value);
}
