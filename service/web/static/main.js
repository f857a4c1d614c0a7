// Shows the screen that the address names. A screen is `async (context) => [elements]`.

import { Refusal } from "./core/api.js";
import { loadCatalogue } from "./core/catalogue.js";
import { fill, h } from "./core/dom.js";
import { action, clearAlert } from "./core/feedback.js";
import { currentPlace } from "./core/places.js";
import { session } from "./core/session.js";
import { heading, note } from "./core/widgets.js";
import { datasetScreen } from "./screens/dataset.js";
import { jobScreen } from "./screens/job.js";
import { jobsScreen } from "./screens/jobs.js";
import { keyScreen } from "./screens/key.js";
import { newScheduleScreen } from "./screens/new-schedule.js";
import { scheduleScreen } from "./screens/schedule.js";
import { schedulesScreen } from "./screens/schedules.js";
import { startScreen } from "./screens/start.js";

const ROUTES = [
  [/^\/$/, startScreen, "data"],
  [/^\/datasets\/([\w-]+)$/, datasetScreen, "data"],
  [/^\/jobs$/, jobsScreen, "jobs"],
  [/^\/jobs\/([\w-]+)$/, jobScreen, "jobs"],
  [/^\/jobs\/([\w-]+)\/schedule$/, newScheduleScreen, "schedules"],
  [/^\/schedules$/, schedulesScreen, "schedules"],
  [/^\/schedules\/([\w-]+)$/, scheduleScreen, "schedules"],
];

const main = document.querySelector("main");
const nav = document.querySelector("nav");
let visit = new AbortController();

async function show() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  const { path, query } = currentPlace();
  const [pattern, screen, section] = ROUTES.find(([pattern]) => pattern.test(path)) ?? [];
  markSection(section);
  clearAlert();
  main.inert = true; // the old screen stays in view, but its work has been abandoned
  const context = { id: pattern?.exec(path)[1], query, signal, reload: show };
  const content = await render(screen, context).catch(troubleScreen);
  if (signal.aborted) return;
  fill(main, content);
  main.inert = false;
  document.title = `${main.querySelector("h1").textContent} · Trendsmith`;
  scrollTo(0, 0);
  (main.querySelector("[autofocus]") ?? main.querySelector("h1")).focus();
}

async function render(screen, context) {
  if (!session.key) return keyScreen(context);
  if (!screen) throw new Refusal({ status: 404, detail: "Nothing has this address." });
  return screen({ ...context, catalogue: await loadCatalogue() });
}

function troubleScreen(error) {
  if (!(error instanceof Refusal || error.name === "AbortError")) reportError(error);
  const isGone = [404, 410].includes(error.status);
  return [
    heading(isGone ? "Not found" : "This could not be shown"),
    note("error", error.message),
    isGone ? h("a", { href: "#/" }, "Go to the start") : action("Try again", show),
  ];
}

function markSection(section) {
  nav.hidden = !session.key;
  for (const link of nav.querySelectorAll("[data-section]")) {
    link.ariaCurrent = link.dataset.section === section ? "page" : null;
  }
}

document.querySelector("#sign-out").addEventListener("click", () => session.end());
addEventListener("signedout", show);
addEventListener("hashchange", show);
show();
