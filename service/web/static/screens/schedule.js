// A schedule: its latest result, its history and its settings.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { action, announce, deletion } from "../core/feedback.js";
import { groupsText, moment } from "../core/format.js";
import { briefResult } from "../core/jobs.js";
import { go } from "../core/places.js";
import { pagedTable } from "../core/tables.js";
import { badge, card, fold, heading, hint, row, warningList } from "../core/widgets.js";
import { fetchPlot, plotFrame } from "../results/plot.js";
import { scheduleEditor } from "../schedules/editor.js";
import { timingText } from "../schedules/timing.js";

export async function scheduleScreen({ id, catalogue, signal, reload }) {
  const path = `/v1/schedules/${id}`;
  const [schedule, latest, history] = await Promise.all([
    api.get(path, { signal }),
    latestResult(path, signal),
    runHistory(id, signal),
  ]);
  const state = h("span", {}, nextRun(schedule));
  const pauseLabel = () => (schedule.paused ? "Resume" : "Pause");

  async function togglePause(button) {
    Object.assign(schedule, await api.patch(path, { json: { paused: !schedule.paused } }));
    button.textContent = pauseLabel();
    announce(fill(state, nextRun(schedule)).textContent);
  }

  async function runNow() {
    go(`/jobs/${(await api.post(`${path}/run`)).id}`);
  }

  async function remove() {
    await api.delete(path);
    location.replace("#/schedules");
  }

  const save = (json) => api.patch(path, { json }).then(reload);
  const { method, data } = schedule.job;
  const facts = [
    !schedule.name.includes(data.dataset) && data.dataset,
    timingText(schedule),
    state,
  ];
  const actions = row(
    action("Run now", runNow),
    action(pauseLabel(), togglePause),
    deletion("Delete this schedule and its history? Its jobs stay.", remove),
  );
  return [
    heading(schedule.name || catalogue.title(method), facts, actions),
    card("Latest result", latest),
    card("History", history),
    fold(
      "Change its name or times",
      h("div", { class: "card" }, scheduleEditor(schedule, "Save", save)),
    ),
  ];
}

function nextRun({ next_run_at }) {
  return next_run_at ? `next run ${moment(next_run_at)}` : badge("paused");
}

async function latestResult(path, signal) {
  const result = await briefResult(`${path}/latest`, signal).catch((error) => {
    if (error.status !== 404) throw error;
  });
  if (!result) return hint("No run has succeeded yet.");
  const frame = plotFrame(signal);
  const text = result.groups
    ? `${groupsText(result.summary)} The plot is of the first.`
    : result.summary.text;
  frame.show(fetchPlot(result.job_id, undefined, signal), text);
  return [
    h("p", { class: "finding" }, text),
    frame.element,
    warningList(result.warnings.map(({ message }) => message)),
    row(h("a", { class: "button", href: `#/jobs/${result.job_id}` }, "Open the whole result")),
  ];
}

async function runHistory(id, signal) {
  const jobs = await api.get("/v1/jobs", { query: { schedule_id: id, limit: 500 }, signal });
  const statuses = new Map(jobs.items.map((job) => [job.id, job.status]));
  return pagedTable(`/v1/schedules/${id}/runs`, {
    signal,
    headers: ["Time", "Trigger", "Outcome"],
    cells: ({ created_at, due_at, outcome, detail, job_id }) => [
      job_id ? h("a", { href: `#/jobs/${job_id}` }, moment(created_at)) : moment(created_at),
      due_at ? "On schedule" : "By hand",
      [badge(statuses.get(job_id) ?? outcome.split("_")[0]), " ", detail],
    ],
    empty: "It has not run yet.",
  });
}
