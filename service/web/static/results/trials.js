// Trial fits. Each is a job that is deleted as soon as its summary and plot are here.

import { api, Refusal } from "../core/api.js";
import { briefResult, untilEnded } from "../core/jobs.js";
import { session } from "../core/session.js";
import { fetchPlot } from "./plot.js";

/** The `{summary, warnings, plot}` of a request. Aborting it cancels the job. */
export async function tryFit(request, signal) {
  const { key } = session; // to clean up with, even after signing out
  // Not to be aborted: the job might be made all the same, and its id never learnt.
  const job = await api.post("/v1/jobs", { json: request, query: { notify: false } });
  const discard = () => api.delete(job.links.self, { key, keepalive: true }).catch(() => {});
  addEventListener("pagehide", discard);
  try {
    const { status, error } = await untilEnded(job, signal);
    if (status !== "succeeded") throw new Refusal(error ?? { detail: "The trial was cancelled." });
    const plot = fetchPlot(job.id, undefined, signal);
    const [result] = await Promise.all([briefResult(job.links.result, signal), ...Object.values(plot)]);
    const { summary, warnings } = result.groups?.[0] ?? result;
    return { summary, warnings, plot };
  } finally {
    removeEventListener("pagehide", discard);
    discard();
  }
}
