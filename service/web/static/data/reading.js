// How a file was read: the facts, the first rows, and the options that correct it.

import { api, Refusal } from "../core/api.js";
import { h } from "../core/dom.js";
import { shortened } from "../core/format.js";
import { dataGrid } from "../core/tables.js";
import { card, fold, hint, row, warningList } from "../core/widgets.js";
import { field, fieldGrid, readAll } from "../forms/fields.js";
import { form, submitButton } from "../forms/form.js";
import { heldFile, optionsUsed, readingFields, upload } from "./uploads.js";

const MAX_COLUMNS = 60;
const MAX_DOUBTS = 8;
const FORMATS = {
  csv: "Text",
  workbook: "Workbook",
  jsonl: "JSON Lines",
  json: "JSON",
  parquet: "Parquet",
};
const MARKS = { ",": "comma", ";": "semicolon", "\t": "tab", " ": "space", ".": "point" };

export function readingCard(dataset, catalogue, signal) {
  const { columns, preview, reading } = dataset;
  const shown = columns.slice(0, MAX_COLUMNS);
  const grid = shown.map((column) => ({ header: header(column), values: preview[column.name] }));
  const notes = reading.notes.map((text) => h("li", {}, text));
  return card(
    "How it was read",
    h("p", {}, facts(reading)),
    notes.length > 0 && h("ul", { class: "hint" }, notes),
    warningList(doubts(columns)),
    dataGrid("First rows", grid, String),
    shown.length < columns.length && hint(`Only the first ${MAX_COLUMNS} columns are shown.`),
    fold("Not right? Read it differently", correction(dataset, catalogue, signal)),
  );
}

function facts({ format, encoding, separator, decimal, sheet, sheets, header_row }) {
  const mark = (character) => MARKS[character] ?? `“${character}”`;
  const parts = [
    `${FORMATS[format] ?? "A table sent with its job"}${encoding ? ` in ${encoding}` : ""}`,
    sheet && `sheet “${sheet}”${sheets.length > 1 ? `, one of ${sheets.length}` : ""}`,
    separator && `cells separated by ${mark(separator)}`,
    decimal && `decimal ${mark(decimal)}`,
    header_row && `column names from row ${header_row}`,
  ];
  return `${parts.filter(Boolean).join("; ")}.`;
}

function header({ name, kind, missing }) {
  const gaps = missing ? `, ${missing.toLocaleString("en")} missing` : "";
  return [h("span", { title: name }, shortened(name)), h("small", {}, kind + gaps)];
}

function doubts(columns) {
  const about = (key) =>
    columns.filter((each) => each[key]).map((each) => `${shortened(each.name)}: ${each[key]}`);
  const all = [...about("problem"), ...about("note")];
  const rest = all.length - MAX_DOUBTS;
  return rest > 0 ? [...all.slice(0, MAX_DOUBTS), `And ${rest} more.`] : all;
}

function correction(dataset, catalogue, signal) {
  const held = heldFile(dataset);
  const picker = h("input", { type: "file" });
  const description = "The server keeps the table and not the file, so choose the file again.";
  const source = field("file", { element: picker }, { description, wide: true });
  const fields = readingFields(catalogue.upload, optionsUsed(dataset), dataset.reading.sheets);

  async function send() {
    const file = held ?? picker.files[0];
    if (!file) throw new Refusal({ detail: "Choose the file to read.", field: "file" });
    const corrected = await upload(file, readAll(fields), signal);
    if (held) await discardIfUnused(dataset);
    location.replace(`#/datasets/${corrected.id}`);
  }

  return form(
    send,
    fieldGrid(held ? fields : [source, ...fields]),
    row(submitButton("Read again")),
  );
}

async function discardIfUnused({ id }) {
  const jobs = await api.get("/v1/jobs", { query: { dataset_id: id, limit: 1 } });
  if (!jobs.items.length) await api.delete(`/v1/datasets/${id}`);
}
