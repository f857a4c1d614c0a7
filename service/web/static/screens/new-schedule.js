// Making a schedule from a job.

import { api, Refusal } from "../core/api.js";
import { h } from "../core/dom.js";
import { shortRequest } from "../core/jobs.js";
import { heading } from "../core/widgets.js";
import { scheduleEditor } from "../schedules/editor.js";

export async function newScheduleScreen({ id, catalogue, signal }) {
  const request = await shortRequest(id, signal);
  const { name } = await api.get(`/v1/datasets/${request.data.dataset}`, { signal });
  if (name === null) {
    throw new Refusal({
      detail: "A schedule follows a named dataset. Upload this job’s table first.",
    });
  }
  const job = { ...request, data: { ...request.data, dataset: name } };
  const suggested = {
    name: `${catalogue.title(job.method)} of ${name}`.slice(0, 200),
    cron: "0 6 * * *",
    timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
    skip_unchanged: true,
  };

  async function create(settings) {
    const json = { ...settings, source_url: settings.source_url || null, job };
    const schedule = await api.post("/v1/schedules", { json });
    location.replace(`#/schedules/${schedule.id}`);
  }

  const purpose = `Each run repeats this job on the newest file uploaded under the name “${name}”.`;
  return [
    heading("New schedule", [purpose]),
    h("div", { class: "card" }, scheduleEditor(suggested, "Create the schedule", create)),
  ];
}
