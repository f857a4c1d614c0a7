// Choosing data: a file, an earlier dataset or a method's example.

import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { action } from "../core/feedback.js";
import { count, datasetName, moment } from "../core/format.js";
import { go } from "../core/places.js";
import { pagedTable } from "../core/tables.js";
import { card, heading, hint, prose } from "../core/widgets.js";
import { dropzone } from "../data/dropzone.js";
import { saveDraft } from "../request/editor.js";

export async function startScreen({ catalogue, signal }) {
  const earlier = await pagedTable("/v1/datasets", {
    query: { limit: 5 },
    signal,
    headers: ["Name", "Size", "Uploaded"],
    cells: (dataset) => [
      h("a", { href: `#/datasets/${dataset.id}` }, datasetName(dataset)),
      `${count(dataset.rows, "row")}, ${count(dataset.columns.length, "column")}`,
      moment(dataset.created_at),
    ],
    empty: "The files that you upload will be listed here.",
  });
  return [
    heading("Start with a table"),
    h("div", { class: "card" }, dropzone(catalogue, signal)),
    card("Your datasets", earlier),
    card(
      "Or try an example",
      hint("Each is a small table of generated data, with the form filled in."),
      h("ul", { class: "examples" }, catalogue.methods.map(example)),
    ),
  ];
}

function example(method) {
  const [question] = method.description.split(/(?<=[.?])\s/);
  const label = [h("strong", {}, method.title), h("span", { class: "hint" }, prose(question))];
  return h(
    "li",
    {},
    action(label, () => openExample(method)),
  );
}

async function openExample({ name, example }) {
  const { table, ...data } = example.data;
  const dataset = await api.post("/v1/datasets", {
    query: { name: `example-${name}` },
    json: table,
  });
  saveDraft(dataset.id, { ...example, data });
  go(`/datasets/${dataset.id}`);
}
