// The form that makes a job. What it holds is kept as a draft, for reload and the back button.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { toJson } from "../core/json.js";
import { go } from "../core/places.js";
import { session } from "../core/session.js";
import { card, prose, row } from "../core/widgets.js";
import { pills } from "../forms/controls.js";
import { form, submitButton } from "../forms/form.js";
import { columnsEditor } from "./columns.js";
import { optionsEditor } from "./options.js";
import { snippets } from "./snippets.js";
import { suggestionCard } from "./suggestion.js";

export function saveDraft(datasetId, request) {
  session.remember(`draft.${datasetId}`, request);
}

export function requestEditor(dataset, catalogue, guesses) {
  const draft = session.recall(`draft.${dataset.id}`);
  const [about, methodsSlot, columnsSlot, optionsSlot] = [
    h("p", { "aria-live": "polite" }),
    h("div", {}),
    h("div", {}),
    h("div", {}),
  ];
  const earlierOptions = new Map();
  const suggestion = dataset.suggestion ?? { method: "trend_filter", reasons: [], choices: [] };
  let method = catalogue.method(draft?.method) ?? catalogue.method(suggestion.method);
  let columns, options;

  function show(request) {
    columns = columnsEditor(
      dataset,
      method,
      catalogue.data,
      request.data ?? guesses.data[method.name],
      guesses.layouts,
    );
    options = optionsEditor(dataset, method, catalogue.timeLimit, request);
    fill(about, prose(method.description));
    fill(columnsSlot, columns.element);
    fill(optionsSlot, options.element);
  }

  function changeMethod(next) {
    const data = toJson(next.needs) === toJson(method.needs) ? columns.read() : undefined;
    earlierOptions.set(method, options.read());
    method = next;
    show({ data, ...earlierOptions.get(next) });
  }

  function read() {
    return {
      method: method.name,
      data: { dataset: dataset.id, ...columns.read() },
      ...options.read(),
    };
  }

  async function run() {
    const job = await api.post("/v1/jobs", { json: read() });
    go(`/jobs/${job.id}`);
  }

  function onEdit() {
    saveDraft(dataset.id, read());
    code.update();
  }

  function choose(choice) {
    method = catalogue.method(choice.method);
    show(choice);
    showMethods();
  }

  function showMethods() {
    const methods = catalogue.methods.map((each) => [each, each.title]);
    fill(methodsSlot, pills("Method", methods, method, changeMethod));
  }

  show(draft ?? suggestion);
  showMethods();
  const code = snippets(read);
  const element = form(
    run,
    suggestionCard(suggestion, choose),
    card("Method", methodsSlot, about),
    card("Columns", columnsSlot),
    card("Options", optionsSlot),
    h("div", { class: "run" }, row(submitButton("Run")), code.element),
  );
  element.addEventListener("input", onEdit);
  element.addEventListener("change", onEdit);
  return element;
}
