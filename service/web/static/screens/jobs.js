// The list of jobs, with filters. Those that have not ended are kept up to date.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { showAlert } from "../core/feedback.js";
import { datasetName, duration, moment, sentenceCase } from "../core/format.js";
import { datasetsById, pause } from "../core/jobs.js";
import { setQuery } from "../core/places.js";
import { pagedTable } from "../core/tables.js";
import { badge, heading } from "../core/widgets.js";
import { choice } from "../forms/controls.js";
import { field, fieldGrid, readAll } from "../forms/fields.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];
const REFRESH_MILLISECONDS = 2000;

export async function jobsScreen({ query, catalogue, signal }) {
  const datasets = await datasetsById(signal);
  const filter = (name, pairs) =>
    field(name, choice([[undefined, "Any"], ...pairs], query[name]), {});
  const filters = [
    filter(
      "status",
      STATUSES.map((status) => [status, sentenceCase(status)]),
    ),
    filter(
      "method",
      catalogue.methods.map(({ name, title }) => [name, title]),
    ),
  ];
  const list = h("div", {});
  const unfinished = new Map(); // from a job's id to the cell that shows its state
  let loading;

  function cells(job) {
    const state = h("span", {}, stateOf(job));
    const dataset = datasets.get(job.dataset_id);
    if (!job.finished_at) unfinished.set(job.id, state);
    const link = h("a", { href: `#/jobs/${job.id}` }, catalogue.title(job.method));
    return [link, dataset && datasetName(dataset), moment(job.created_at), state];
  }

  async function load() {
    loading?.abort();
    loading = new AbortController();
    unfinished.clear();
    const wanted = readAll(filters);
    const table = await pagedTable("/v1/jobs", {
      query: wanted,
      signal: AbortSignal.any([signal, loading.signal]),
      headers: ["Method", "Dataset", "Submitted", "Status"],
      cells,
      empty: Object.keys(wanted).length ? "No job matches." : "No jobs yet. Start one under Data.",
    });
    fill(list, table);
  }

  function onchange() {
    setQuery(readAll(filters));
    load().catch(showAlert);
  }

  await load();
  keepFresh(unfinished, signal);
  return [heading("Jobs"), h("div", { class: "card", onchange }, fieldGrid(filters), list)];
}

function stateOf(job) {
  const detail = job.status === "running" ? `${Math.floor(100 * job.progress)} %` : duration(job);
  return [badge(job.status), " ", h("span", { class: "hint" }, detail)];
}

async function keepFresh(unfinished, signal) {
  while (!signal.aborted) {
    await pause(REFRESH_MILLISECONDS);
    for (const [id, cell] of document.hidden ? [] : unfinished) {
      try {
        const job = await api.get(`/v1/jobs/${id}`, { signal });
        fill(cell, stateOf(job));
        if (job.finished_at) unfinished.delete(id);
      } catch (error) {
        if (error.status !== 404) break; // the next round tries again
        fill(cell, badge("deleted"));
        unfinished.delete(id);
      }
    }
  }
}
