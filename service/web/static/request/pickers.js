// Controls whose choices are the columns of a dataset.

import { fill, h } from "../core/dom.js";
import { shortened } from "../core/format.js";
import { checkbox, choice, textBox } from "../forms/controls.js";
import { entryOf, variants } from "../forms/notation.js";

export function columnPicker(dataset, value, unset = "None") {
  return choice(
    [[undefined, unset], ...dataset.columns.map(({ name }) => [name, shortened(name)])],
    value,
  );
}

/** One column; or, after a column of numbers such as years, up to two more. */
export function timePicker(dataset, value) {
  const given = [value ?? []].flat();
  const numbers = numberColumns(dataset);
  const pickers = ["Automatic", "(no week or month)", "(no day)"].map((unset, index) =>
    columnPicker(dataset, given[index], unset),
  );
  const [first, second, third] = pickers;
  const selects = pickers.map((picker) => picker.element);
  second.element.ariaLabel = "Week, month or quarter, if the time column holds years";
  third.element.ariaLabel = "Day of the month";

  function reveal() {
    second.element.hidden = !second.read() && !numbers.includes(first.read());
    third.element.hidden = !third.read() && (!second.read() || /week/i.test(second.read()));
  }

  function read() {
    const names = pickers.map((picker) => picker.read()).filter(Boolean);
    return names.length > 1 ? names : names[0];
  }

  reveal();
  return {
    element: h("div", { class: "stack", onchange: reveal }, selects),
    input: first.element,
    read,
  };
}

/** A box for each column of numbers. `spare(names)` hides those that have another role. */
export function seriesPicker(dataset, value) {
  const names = [...new Set([...(value ?? []), ...numberColumns(dataset)])];
  const given = new Set(value ?? names);
  const boxes = names.map((name) => ({ name, ...checkbox(shortened(name), given.has(name)) }));
  const offered = () => boxes.filter((box) => !box.element.hidden);
  const setAll = (label, checked) =>
    smallButton(label, () => boxes.forEach((box) => (box.input.checked = checked)));

  function read() {
    const ticked = offered().filter((box) => box.read());
    return !value && ticked.length === offered().length ? undefined : ticked.map((box) => box.name);
  }

  function spare(taken) {
    for (const box of boxes) box.element.hidden = taken.includes(box.name);
  }

  const ticks = h(
    "div",
    { class: "ticks" },
    boxes.map((box) => box.element),
  );
  const shortcuts =
    names.length > 3 &&
    h("div", { class: "row" }, setAll("Tick all", true), setAll("Tick none", false));
  return { element: h("div", { role: "group", class: "stack" }, ticks, shortcuts), read, spare };
}

/** Conditions of the form "column is value". */
export function filterPicker(dataset, schema, value) {
  const wanted = entryOf(variants(schema)[0]);
  const conditions = new Set();
  const adder = smallButton("Add a condition", () => add().focus());
  const element = h("div", { role: "group", class: "stack" }, adder);

  function add(name, given) {
    const condition = { column: columnPicker(dataset, name, "Choose a column") };
    const select = condition.column.element;
    const slot = h("div", {});

    function offerValues(shown) {
      const seen = new Set(dataset.preview[condition.column.read()]);
      condition.value = textBox(
        wanted,
        shown,
        [...seen].filter((cell) => cell !== null),
      );
      condition.value.input.ariaLabel = "Values to keep";
      fill(slot, condition.value.element);
    }

    function remove() {
      conditions.delete(condition);
      line.remove();
      adder.focus();
    }

    const line = h(
      "div",
      { class: "condition" },
      select,
      "is",
      slot,
      smallButton("Remove", remove),
    );
    select.ariaLabel = "Column to filter by";
    select.addEventListener("change", () => offerValues());
    offerValues(given);
    conditions.add(condition);
    adder.before(line);
    return select;
  }

  function read() {
    const kept = new Map();
    for (const { column, value } of conditions) {
      const [name, values] = [column.read(), value.read() ?? null];
      if (name) kept.set(name, kept.has(name) ? [kept.get(name), values].flat() : values);
    }
    return kept.size ? Object.fromEntries(kept) : undefined;
  }

  for (const [name, given] of Object.entries(value ?? {})) add(name, given);
  return { element, read, advice: "Separate several with commas." };
}

/** A button that edits the form, and says so as any control would. */
function smallButton(label, edit) {
  function onclick({ target: { form } }) {
    edit();
    form.dispatchEvent(new Event("change"));
  }
  return h("button", { type: "button", class: "plain", onclick }, label);
}

function numberColumns({ columns }) {
  return columns.filter(({ kind }) => kind === "number").map(({ name }) => name);
}
