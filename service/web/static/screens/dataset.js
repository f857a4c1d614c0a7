// A dataset: how it was read, and the form that fits it. `?from=JOB` starts from that job.

import { api, Refusal } from "../core/api.js";
import { deletion } from "../core/feedback.js";
import { count, datasetName, moment } from "../core/format.js";
import { shortRequest } from "../core/jobs.js";
import { setQuery } from "../core/places.js";
import { heading, row } from "../core/widgets.js";
import { readingCard } from "../data/reading.js";
import { showRefusal } from "../forms/form.js";
import { requestEditor, saveDraft } from "../request/editor.js";

export async function datasetScreen({ id, query, catalogue, signal }) {
  const path = `/v1/datasets/${id}`;
  const [dataset, guesses] = await Promise.all([
    api.get(path, { signal }),
    api.get(`/v1/web/guesses/${id}`, { signal }),
  ]);
  const failure = query.from && (await adoptRequest(id, encodeURIComponent(query.from), signal));
  const editor = requestEditor(dataset, catalogue, guesses);
  // Only once the form is on the page can it take the focus.
  if (failure) setTimeout(() => showRefusal(editor, new Refusal(failure)));

  async function remove() {
    await api.delete(path);
    location.replace("#/");
  }

  const facts = [
    count(dataset.rows, "row"),
    count(dataset.columns.length, "column"),
    moment(dataset.created_at),
  ];
  const actions = row(deletion("Delete this dataset? The results of its jobs stay.", remove));
  return [
    heading(datasetName(dataset), facts, actions),
    readingCard(dataset, catalogue, signal),
    editor,
  ];
}

/** Make a job's request the draft, and return why that job failed, if it did. */
async function adoptRequest(datasetId, jobId, signal) {
  const [job, request] = await Promise.all([
    api.get(`/v1/jobs/${jobId}`, { signal }),
    shortRequest(jobId, signal),
  ]);
  saveDraft(datasetId, request);
  setQuery({}); // or a reload would undo the edits that follow
  return job.error;
}
