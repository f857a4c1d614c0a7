// A job that is waiting or running.

import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { action, announce } from "../core/feedback.js";
import { card, row } from "../core/widgets.js";

export function progressCard(job) {
  const bar = h("progress", { max: 1, "aria-label": "Progress" });
  const text = h("p", {});
  const cancel = action("Cancel", () => api.post(job.links.cancel));
  let announced;

  function report({ status, progress }, trouble) {
    const state = status === "queued" ? "Waiting for a worker" : "Fitting";
    const share = progress > 0 ? `: ${Math.floor(100 * progress)} % done` : "";
    const now = trouble ? "The server cannot be reached. Trying again" : state;
    text.textContent = `${now}${trouble ? "" : share}…`;
    if (progress > 0) bar.value = progress;
    if (now !== announced) announce((announced = now));
  }

  report(job);
  const advice = h(
    "span",
    { class: "hint" },
    "You can leave this page. The job goes on, under Jobs.",
  );
  return { element: card("In progress", text, bar, row(cancel, advice)), report };
}
