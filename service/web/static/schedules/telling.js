// Who is told of a schedule's alerts and troubles: a chat channel, or people by mail.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { action, showAlert } from "../core/feedback.js";
import { pause } from "../core/jobs.js";
import { table, tableRow } from "../core/tables.js";
import { card, hint, row } from "../core/widgets.js";
import { choice, plainInput } from "../forms/controls.js";
import { field, fieldGrid } from "../forms/fields.js";
import { form, submitButton } from "../forms/form.js";

const WAYS = { mail: "Mail", slack: "Slack", teams: "Teams", standard: "A program" };
const FOR_A_PROGRAM = ["job.succeeded", "job.failed", "alerts.new", "schedule.refused", "schedule.stale"];

export function tellingCard(scheduleId, signal) {
  const list = h("div", {});
  const way = choice(Object.entries(WAYS), "mail");
  const address = plainInput("");
  const description = "Mail addresses with commas between, or the channel’s webhook URL.";

  async function showList() {
    const { items } = await api.get("/v1/webhooks", { query: { limit: 500 }, signal });
    const lines = items.filter((each) => each.schedule_id === scheduleId).map(line);
    const shown = h("div", { class: "list" }, table(["By", "To", "", ""], lines));
    fill(list, lines.length ? shown : hint("Nobody yet."));
  }

  function line({ id, url, format, active }) {
    const [path, outcome] = [`/v1/webhooks/${id}`, h("span", { role: "status" })];
    const isMail = url.startsWith("mailto:");

    async function showTrouble() {
      const { items } = await api.get(`${path}/deliveries`, { query: { limit: 1 }, signal });
      const fault = active ? faultOf(items[0]?.attempts.at(-1)) : "it is switched off.";
      outcome.textContent ||= fault ? `The last message did not reach everyone: ${fault}` : "";
    }

    async function tryOut() {
      outcome.textContent = "Sending…";
      const sent = await api.post(`${path}/test`);
      outcome.textContent = await firstAttempt(path, sent.id, signal);
    }

    showTrouble().catch(showAlert);
    const buttons = row(
      action("Send a test", tryOut, { class: "plain" }),
      action("Remove", () => api.delete(path).then(showList), { class: "plain" }),
    );
    // The rest of a chat's address is its secret.
    const target = isMail ? url.slice("mailto:".length) : new URL(url).host;
    return tableRow([WAYS[isMail ? "mail" : format], target, buttons, outcome]);
  }

  async function add() {
    const isMail = way.read() === "mail";
    const url = isMail ? `mailto:${address.read().replace(/^mailto:|\s/g, "")}` : address.read();
    const json = { url, format: isMail ? "standard" : way.read(), schedule_id: scheduleId };
    if (way.read() === "standard") json.events = FOR_A_PROGRAM;
    const { secret } = await api.post("/v1/webhooks", { json });
    address.input.value = "";
    await showList();
    if (way.read() === "standard") list.append(hint(`Its secret, shown this once: ${secret}`));
  }

  showList().catch(showAlert);
  const fields = [
    field("format", way, { label: "Tell by" }),
    field("url", address, { label: "Address", description }),
  ];
  return card(
    "Who is told",
    hint("People hear of new alerts, with a link, and of whatever keeps a run from a current result."),
    list,
    form(add, fieldGrid(fields), row(submitButton("Add"))),
  );
}

function faultOf(attempt) {
  return attempt?.error ?? (attempt?.status_code >= 300 ? `status ${attempt.status_code}` : undefined);
}

async function firstAttempt(path, id, signal) {
  for (;;) {
    const { items } = await api.get(`${path}/deliveries`, { signal });
    const [attempt] = items.find((each) => each.id === id)?.attempts ?? [];
    if (attempt) return faultOf(attempt) ? `It was not accepted: ${faultOf(attempt)}` : "It was accepted.";
    await pause(500);
  }
}
