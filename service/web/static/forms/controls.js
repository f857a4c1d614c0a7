// A control is `{element, read}`. Left alone it reads undefined, and the server's default holds.

import { h, uniqueId } from "../core/dom.js";
import { parse, usage, variants, write } from "./notation.js";

/** The control that suits a schema. */
export function controlFor(schema, value, suggestions = []) {
  const [only, ...others] = variants(schema);
  const values = fewValues(only);
  if (others.length || !values.length) return textBox(schema, value, suggestions);
  const unset = schema.default == null ? "Not set" : `Default (${wording(schema.default)})`;
  return choice([[undefined, unset], ...values.map((each) => [each, wording(each)])], value);
}

/** One of `[value, label]` pairs. A value that is not among them is added, and so not lost. */
export function choice(pairs, value) {
  const isListed = value == null || pairs.some(([each]) => each === value);
  const all = isListed ? pairs : [...pairs, [value, String(value)]];
  const options = all.map(([each, label]) => h("option", { selected: each === value }, label));
  const element = h("select", {}, options);
  return { element, read: () => all[element.selectedIndex][0] };
}

export function textBox(schema, value, suggestions = []) {
  const { lines, advice } = usage(schema);
  const placeholder = schema.default?.length === 0 ? null : write(schema.default, schema);
  const attributes = {
    placeholder,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  };
  const input = lines ? h("textarea", { rows: 2, ...attributes }) : h("input", attributes);
  input.value = write(value, schema);
  const texts = suggestions.map((each) => write(each, schema));
  const element = lines ? input : suggesting(input, texts);
  return { element, input, advice, read: () => parse(input.value, schema) };
}

/** An input that reads as its own text. */
export function plainInput(value, attributes = {}, suggestions = []) {
  const input = h("input", { value, autocomplete: "off", ...attributes });
  return { element: suggesting(input, suggestions), input, read: () => input.value.trim() };
}

export function checkbox(label, checked) {
  const input = h("input", { type: "checkbox", checked });
  return { element: h("label", { class: "tick" }, input, label), input, read: () => input.checked };
}

/** A row of radio buttons for `[value, label]` pairs. */
export function pills(label, pairs, value, choose) {
  const name = uniqueId();
  const options = pairs.map(([each, text]) => {
    const onchange = () => choose(each);
    return h(
      "label",
      {},
      h("input", { type: "radio", name, checked: each === value, onchange }),
      text,
    );
  });
  return h("div", { class: "pills", role: "radiogroup", "aria-label": label }, options);
}

/** All the values of a schema, if they are few enough for a menu. */
function fewValues(schema) {
  const { type, minimum, maximum } = schema;
  if (type === "boolean") return [true, false];
  if (type === "integer" && maximum - minimum < 10) {
    return Array.from({ length: maximum - minimum + 1 }, (_, i) => minimum + i);
  }
  return schema.enum ?? [schema.const ?? []].flat();
}

function suggesting(input, texts) {
  if (!texts.length) return input;
  const options = texts.map((value) => h("option", { value }));
  const list = h("datalist", { id: uniqueId() }, options);
  input.setAttribute("list", list.id);
  return h("div", {}, input, list);
}

function wording(value) {
  if (typeof value !== "boolean") return String(value);
  return value ? "yes" : "no";
}
