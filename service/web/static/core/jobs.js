// Following a job until it ends.

import { api } from "./api.js";

export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** The ended job. `report(job, trouble)` hears of each step; a restart of the server is sat out. */
export async function untilEnded(job, signal, report = () => {}) {
  while (!job.finished_at) {
    try {
      job = await api.get(job.links.self, { wait: 1, signal });
      report(job);
    } catch (error) {
      if (!error.isPassing) throw error;
      report(job, error);
      await pause(2000);
    }
  }
  return job;
}

/** The result without its tables, which may be large. */
export function briefResult(path, signal) {
  return api.get(path, { query: { tables: false }, signal });
}

export function shortRequest(jobId, signal) {
  return api.get(`/v1/web/requests/${jobId}`, { signal });
}

/** The newest named datasets, to put names to jobs. Asking for one by id would load its table. */
export async function datasetsById(signal) {
  const { items } = await api.get("/v1/datasets", { query: { limit: 500 }, signal });
  return new Map(items.map((dataset) => [dataset.id, dataset]));
}
