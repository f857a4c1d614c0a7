// A job: its progress, and then its result or why there is none.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { announce, deletion, showAlert } from "../core/feedback.js";
import { datasetName, duration, moment } from "../core/format.js";
import { datasetsById, shortRequest, untilEnded } from "../core/jobs.js";
import { badge, card, heading, note, row } from "../core/widgets.js";
import { snippets } from "../request/snippets.js";
import { progressCard } from "../results/progress.js";
import { resultCards } from "../results/result.js";

export async function jobScreen(context) {
  const { id, signal } = context;
  const [job, request, datasets] = await Promise.all([
    api.get(`/v1/jobs/${id}`, { signal }),
    shortRequest(id, signal),
    datasetsById(signal),
  ]);
  const dataset = datasets.get(job.dataset_id);
  const [top, body] = [h("div", {}), h("div", {})];
  const showHeading = (now) => fill(top, jobHeading(now, dataset, context));

  async function follow() {
    const progress = progressCard(job);
    fill(body, progress.element);
    const ended = await untilEnded(job, signal, progress.report);
    const cards = await outcome(ended, context);
    const hadFocus = top.parentElement?.contains(document.activeElement);
    showHeading(ended);
    fill(body, cards);
    announce(ended.status === "cancelled" ? "The job was cancelled." : `The job ${ended.status}.`);
    if (hadFocus) top.querySelector("h1").focus({ preventScroll: true });
  }

  showHeading(job);
  if (job.finished_at) fill(body, await outcome(job, context));
  else follow().catch(showAlert);
  return [top, body, snippets(() => request).element];
}

function outcome(job, context) {
  if (job.status === "succeeded") return resultCards(job, context);
  if (job.error) return card("Why it failed", note("error", job.error.detail));
  return card("No result", h("p", {}, "This job was cancelled before it ended."));
}

function jobHeading(job, dataset, { catalogue }) {
  const link = (href, text) => h("a", { class: "button", href }, text);

  async function remove() {
    await api.delete(job.links.self);
    location.replace("#/jobs");
  }

  const facts = [
    job.finished_at && badge(job.status),
    dataset ? datasetName(dataset) : !job.dataset_id && "Its dataset has been deleted",
    moment(job.created_at),
    duration(job) && `took ${duration(job)}`,
    job.schedule_id && h("a", { href: `#/schedules/${job.schedule_id}` }, "from a schedule"),
  ];
  const actions = row(
    job.dataset_id && link(`#/datasets/${job.dataset_id}?from=${job.id}`, "Change and run again"),
    dataset && job.status === "succeeded" && link(`#/jobs/${job.id}/schedule`, "Schedule"),
    deletion("Delete this job and its result?", remove),
  );
  return heading(catalogue.title(job.method), facts, job.finished_at && actions);
}
