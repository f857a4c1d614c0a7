// A schedule: its latest result, its history and its settings.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { action, announce, deletion, showAlert } from "../core/feedback.js";
import { moment } from "../core/format.js";
import { briefResult } from "../core/jobs.js";
import { go, withQuery } from "../core/places.js";
import { pagedTable } from "../core/tables.js";
import { badge, card, fold, heading, hint, note, row, warningList } from "../core/widgets.js";
import { upload } from "../data/uploads.js";
import { boardParts, fetchBoard } from "../results/board.js";
import { fetchPlot, plotFrame } from "../results/plot.js";
import { sharingCard } from "../results/sharing.js";
import { scheduleEditor } from "../schedules/editor.js";
import { tellingCard } from "../schedules/telling.js";
import { timingText } from "../schedules/timing.js";

const TROUBLES = ["stale_data", "schedule_interrupted"]; // which the screen says at its top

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

  /** Under the dataset's name, whatever the file is called, and with the schedule's reading options. */
  async function uploadAndRun() {
    const [file] = picker.files;
    await upload(file, { ...schedule.source_read, name: data.dataset }, signal).finally(() => (picker.value = ""));
    await runNow();
  }

  async function remove() {
    await api.delete(path);
    location.replace("#/schedules");
  }

  const save = (json) => api.patch(path, { json }).then(reload);
  const { method, data } = schedule.job;
  const facts = [
    !schedule.name.includes(data.dataset) && data.dataset,
    schedule.source_url && `from ${new URL(schedule.source_url).host}`,
    timingText(schedule),
    state,
  ];
  const picker = h("input", { type: "file", hidden: true, onchange: () => uploadAndRun().catch(showAlert) });
  const actions = row(
    !schedule.source_url && [action("Upload this week’s file", () => picker.click()), picker],
    action("Run now", runNow),
    action(pauseLabel(), togglePause),
    deletion("Delete this schedule and its history? Its jobs stay.", remove),
  );
  return [
    heading(schedule.name || catalogue.title(method), facts, actions),
    schedule.trouble && note("warning", h("b", {}, schedule.trouble)),
    card("Latest result", latest),
    tellingCard(id, signal),
    card("History", history),
    sharingCard(path, signal),
    fold(
      "Change its name, times or source",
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
  const { job_id, summary, warnings } = result;
  const [board, whole] = [await fetchBoard(job_id, signal), `#/jobs/${job_id}`];
  const opener = ({ group, series }) => h("a", { href: withQuery(whole, { group }) }, group ?? series);
  const doubts = warnings.filter(({ severity, code }) => severity === "doubt" && !TROUBLES.includes(code));
  const frame = plotFrame(signal);
  if (!result.groups) frame.show(fetchPlot(job_id, undefined, signal), summary.text);
  return [
    board && boardParts(board, opener),
    !(board && result.headline?.includes(board.sentence)) && h("p", { class: "finding" }, summary.text),
    warningList(doubts.map(({ message }) => message), "Doubts"),
    !result.groups && frame.element,
    row(h("a", { class: "button", href: whole }, "Open the whole result")),
  ];
}

async function runHistory(id, signal) {
  const jobs = await api.get("/v1/jobs", { query: { schedule_id: id, limit: 500 }, signal });
  const statuses = new Map(jobs.items.map((job) => [job.id, job.status]));
  return pagedTable(`/v1/schedules/${id}/runs`, {
    signal,
    headers: ["Time", "Trigger", "Outcome"],
    cells: ({ created_at, due_at, outcome, detail, headline, job_id }) => [
      job_id ? h("a", { href: `#/jobs/${job_id}` }, moment(created_at)) : moment(created_at),
      due_at ? "On schedule" : "By hand",
      [badge(statuses.get(job_id) ?? outcome.split("_")[0]), " ", headline ?? detail],
    ],
    empty: "It has not run yet.",
  });
}
