// A field is a control with a label, a description, and the path by which a refusal finds it.

import { h, uniqueId } from "../core/dom.js";
import { sentenceCase } from "../core/format.js";
import { fold, prose } from "../core/widgets.js";

/** `path` is the field's place in the request, such as "params.order". */
export function field(path, control, { label, description = "", wide = false }) {
  const name = path.split(".").pop();
  const title = label ?? sentenceCase(name);
  const input = control.input ?? control.element;
  const text = `${description} ${control.advice ?? ""}`.trim();
  const help = h("p", { class: "hint", id: uniqueId() }, prose(text));
  const caption = h("label", { id: uniqueId(), for: (input.id = uniqueId()) }, title);
  input.setAttribute("aria-labelledby", caption.id); // `for` does not reach a group of controls
  input.setAttribute("aria-describedby", help.id);
  // Messages name a field by its path, so that is shown wherever it is not plain from the label.
  const alias = path.includes(".") && title !== sentenceCase(name) && h("code", {}, path);
  const element = h(
    "div",
    { class: wide ? "field wide" : "field", "data-field": path },
    h("div", { class: "caption" }, caption, alias),
    control.element,
    help,
  );
  return { name, element, read: control.read };
}

export function fieldGrid(fields) {
  const elements = fields.map((each) => each.element);
  return fields.length > 0 && h("div", { class: "fields" }, elements);
}

/** The main fields and those that have a value, and then the others folded away. */
export function mainAndFolded(fields, mainNames, summary) {
  const isMain = (each) => mainNames.includes(each.name) || each.read() !== undefined;
  const others = fields.filter((each) => !isMain(each));
  return [fieldGrid(fields.filter(isMain)), others.length > 0 && fold(summary, fieldGrid(others))];
}

/** The values that are set, by name. */
export function readAll(fields) {
  const entries = fields.map((each) => [each.name, each.read()]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
