// Sending a file. The server keeps only the table, so this tab holds the file to read it again.

import { api, Refusal } from "../core/api.js";
import { announce } from "../core/feedback.js";
import { session } from "../core/session.js";
import { controlFor } from "../forms/controls.js";
import { field } from "../forms/fields.js";

let latest = {};

export async function upload(file, options, signal) {
  await requireReadable(file);
  announce(`Reading ${file.name}`);
  const query = { name: file.name.replace(/(?<=.)\.\w+$/, "").slice(0, 200), ...options };
  const dataset = await api.post("/v1/datasets", { query, body: file, signal });
  latest = { id: dataset.id, file };
  session.remember(`reading.${dataset.id}`, query);
  return dataset;
}

/** The file behind a dataset, if it is the last that was sent since the page was loaded. */
export function heldFile(dataset) {
  return latest.id === dataset.id ? latest.file : undefined;
}

export function optionsUsed(dataset) {
  return session.recall(`reading.${dataset.id}`) ?? { name: dataset.name };
}

/** Sending a folder, or a file that has changed on disk, would look like a fault of the network. */
async function requireReadable(file) {
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    const detail = `${file.name} is a folder, or has changed since it was chosen. Choose it again under Data.`;
    throw new Refusal({ detail });
  }
}

export function readingFields(schemas, options = {}, sheets = []) {
  return Object.entries(schemas).map(([name, schema]) =>
    field(name, controlFor(schema, options[name], name === "sheet" ? sheets : []), schema),
  );
}
