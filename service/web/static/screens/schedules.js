// The list of schedules.

import { h } from "../core/dom.js";
import { moment } from "../core/format.js";
import { pagedTable } from "../core/tables.js";
import { badge, heading } from "../core/widgets.js";
import { timingText } from "../schedules/timing.js";

export async function schedulesScreen({ catalogue, signal }) {
  const list = await pagedTable("/v1/schedules", {
    signal,
    headers: ["Name", "Dataset", "When", "Next run"],
    cells: ({ id, name, job, next_run_at, ...timing }) => [
      h("a", { href: `#/schedules/${id}` }, name || catalogue.title(job.method)),
      job.data.dataset,
      timingText(timing),
      next_run_at ? moment(next_run_at) : badge("paused"),
    ],
    empty: "No schedules yet. Open a job that has succeeded, and choose Schedule.",
  });
  const purpose = "Each fits the newest version of a dataset at set times.";
  return [heading("Schedules", [purpose]), h("div", { class: "card" }, list)];
}
