// Dropping or choosing a file. One that is refused stays here, with the options to read it by.

import { Refusal } from "../core/api.js";
import { h } from "../core/dom.js";
import { go } from "../core/places.js";
import { fold, row } from "../core/widgets.js";
import { fieldGrid, readAll } from "../forms/fields.js";
import { form, submitButton } from "../forms/form.js";
import { readingFields, upload } from "./uploads.js";

const INVITATION = "Drop a file here, or choose one";

export function dropzone(catalogue, signal) {
  const input = h("input", { type: "file", class: "unseen", onchange: () => take(input.files) });
  const title = h("strong", {}, INVITATION);
  const formats = h("span", { class: "hint" }, "CSV, TSV, Excel, JSON or Parquet, just as it is");
  const zone = h("label", { class: "dropzone" }, input, title, formats);
  const fields = readingFields(catalogue.upload);
  const retry = row(submitButton("Read the file"));
  const options = fold("Name and reading options", fieldGrid(fields));
  const element = form(send, zone, options, retry);
  let file;

  function take(files) {
    if (!files.length) return;
    [file] = files;
    input.value = ""; // so that choosing the same file again, once corrected, is a change
    element.requestSubmit();
  }

  async function send() {
    if (!file) throw new Refusal({ detail: "Choose a file first." });
    title.textContent = `Reading ${file.name}…`;
    try {
      go(`/datasets/${(await upload(file, readAll(fields), signal)).id}`);
    } catch (error) {
      title.textContent = `${file.name} was not read. ${INVITATION}`;
      retry.hidden = false;
      throw error;
    }
  }

  retry.hidden = true;
  acceptDrops(zone, take, signal);
  return element;
}

/** Anywhere in the window: a near miss would make the browser leave the page to open the file. */
function acceptDrops(zone, take, signal) {
  function onDrag(event) {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.toggle("over", event.type === "dragover");
    if (event.type === "drop") take(event.dataTransfer.files);
  }
  for (const type of ["dragover", "dragleave", "drop"]) addEventListener(type, onDrag, { signal });
}
