// The `params` of a request, straight from the method's schema, and its time limit.

import { h } from "../core/dom.js";
import { controlFor } from "../forms/controls.js";
import { field, mainAndFolded, readAll } from "../forms/fields.js";
import { variants } from "../forms/notation.js";

// In view wherever a method has them, as are the options that its example sets.
const USUAL = ["order", "lambda", "alpha", "transform", "zeros"];

export function optionsEditor(dataset, method, timeLimit, { params = {}, time_limit }) {
  const columns = dataset.columns.map(({ name }) => name);
  const fields = Object.entries(method.params).map(([name, schema]) => {
    const control = controlFor(schema, params[name], namesColumn(schema) ? columns : []);
    return field(`params.${name}`, control, schema);
  });
  const limit = field("time_limit", controlFor(timeLimit, time_limit), timeLimit);
  const main = [...USUAL, ...Object.keys(method.example.params ?? {})];
  return {
    element: h(
      "div",
      { "data-field": "params" },
      mainAndFolded([...fields, limit], main, "More options"),
    ),
    read: () => ({ params: readAll(fields), ...readAll([limit]) }),
  };
}

function namesColumn(schema) {
  return (
    /\bcolumn\b/.test(schema.description) && variants(schema).some(({ type }) => type === "string")
  );
}
