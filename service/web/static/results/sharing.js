// Links that open a job, or a schedule's latest result, without a key.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { action, announce, showAlert } from "../core/feedback.js";
import { moment } from "../core/format.js";
import { pagedTable } from "../core/tables.js";
import { card, hint, row } from "../core/widgets.js";

/** `owner` is the path of the job or the schedule. */
export function sharingCard(owner, signal) {
  const [made, list, path] = [h("div", {}), h("div", {}), `${owner}/links`];

  async function showList() {
    const cells = ({ id, created_at, expires_at, job_id }) => [
      `Made ${moment(created_at)}`,
      job_id ? "One result" : "Always the latest result",
      `until ${moment(expires_at)}`,
      action("Revoke", () => revoke(id), { class: "plain" }),
    ];
    const headers = ["Link", "Shows", "Lasts", ""];
    fill(list, await pagedTable(path, { signal, headers, cells, empty: "There are none." }));
  }

  async function revoke(id) {
    await api.delete(`${path}/${id}`);
    fill(made);
    announce("The link is revoked.");
    await showList();
  }

  async function make() {
    const { url } = await api.post(path);
    const box = h("input", { value: url, readonly: true, "aria-label": "The new link" });
    fill(made, box, hint("Copy it now: it cannot be shown again."));
    box.select();
    await showList();
  }

  showList().catch(showAlert);
  const meaning = hint("Whoever has a link can read the report for 30 days, and nothing else.");
  return card("Links for colleagues", meaning, row(action("Make a link", make)), made, list);
}
