// The figures of a summary, explained by its schema.

import { h } from "../core/dom.js";
import { figure } from "../core/format.js";
import { isRecord } from "../core/json.js";
import { table, tableRow } from "../core/tables.js";
import { hint, prose } from "../core/widgets.js";

export function figureTable({ text, ...figures }, schemas) {
  const rows = stated(figures).map(([name, value]) =>
    tableRow([h("code", {}, name), shown(value), hint(prose(schemas[name]?.description))]),
  );
  return h("div", { class: "list figures" }, table(["Figure", "Value", "Meaning"], rows));
}

export function scalarText(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" ? figure(value) : String(value ?? "–");
}

function stated(record) {
  return Object.entries(record).filter(([, value]) => value !== null && value.length !== 0);
}

function shown(value) {
  if (Array.isArray(value)) {
    return value.some(isRecord) ? value.map(shown) : value.map(scalarText).join(", ");
  }
  if (!isRecord(value)) return scalarText(value);
  const items = stated(value).map(([name, each]) => [h("dt", {}, name), h("dd", {}, shown(each))]);
  return h("dl", {}, items);
}
