// Moving along the λ path of a trend filter, with a trial fit at each stop.

import { api } from "../core/api.js";
import { h, svg, uniqueId } from "../core/dom.js";
import { action, unlessAborted } from "../core/feedback.js";
import { figure } from "../core/format.js";
import { go } from "../core/places.js";
import { hint, row } from "../core/widgets.js";
import { fixedAt, lambdaStops } from "./lambdas.js";
import { tryFit } from "./trials.js";

const SETTLE_MILLISECONDS = 300;

/** `display(fit)` shows a trial, or the job's `own` fit again; `display(null)` marks a wait. */
export function lambdaSlider({ path, request }, own, display, signal) {
  const stops = lambdaStops(path, own.summary, own.group);
  if (stops.length < 2) return null;
  const home = stops.findIndex(({ lambda }) => lambda === own.summary.lambda);
  const start = home < 0 ? stops.length >> 1 : home;
  const input = h("input", {
    type: "range",
    id: uniqueId(),
    max: stops.length - 1,
    value: start,
    oninput: move,
  });
  const [value, status] = [h("strong", {}), h("p", { role: "status" })];
  const choices = row(
    action("Keep this fit", keep, { class: "primary" }),
    action("Back to the job’s fit", reset),
  );
  const fits = new Map([[home, own]]);
  const requestAt = (index) => fixedAt(stops[index].lambda, request, own.summary, own.group);
  let trial, timer;

  function move() {
    const index = input.valueAsNumber;
    abandon();
    label(figure(stops[index].lambda));
    if (fits.has(index)) return settle(fits.get(index));
    display(null);
    say("Fitting…");
    timer = setTimeout(() => attempt(index).catch(unlessAborted(fail)), SETTLE_MILLISECONDS);
  }

  async function attempt(index) {
    const { signal } = (trial = new AbortController());
    fits.set(index, await tryFit(requestAt(index), signal));
    if (!signal.aborted) settle(fits.get(index));
  }

  function settle(fit) {
    display(fit);
    const isTrial = fit !== own;
    say(
      isTrial
        ? "A trial. Downloads are of the job’s fit."
        : "The job’s fit. Slide to try another λ.",
      isTrial,
    );
  }

  function fail(error) {
    returnHome();
    say(`That trial failed. ${error.message}`);
  }

  function returnHome() {
    abandon();
    input.value = start;
    label(home < 0 ? "one for each series" : figure(own.summary.lambda));
    settle(own);
  }

  function reset() {
    returnHome();
    input.focus();
  }

  async function keep() {
    const job = await api.post("/v1/jobs", { json: requestAt(input.valueAsNumber) });
    go(`/jobs/${job.id}`);
  }

  function abandon() {
    clearTimeout(timer);
    trial?.abort();
  }

  function label(text) {
    value.textContent = text;
    input.ariaValueText = `lambda ${text}`;
  }

  function say(text, offerChoices = false) {
    status.textContent = text;
    choices.hidden = !offerChoices;
  }

  signal.addEventListener("abort", abandon);
  returnHome();
  const curve = errorCurve(stops, home);
  const ends = ["Rougher", curve && "Curve: held-out error", "Smoother"];
  return h(
    "div",
    { class: "slider" },
    h("p", {}, h("label", { for: input.id }, "Smoothing"), " λ = ", value),
    curve,
    input,
    hint(ends.map((text) => text && h("span", {}, text))),
    h("div", { class: "trial" }, status, choices),
  );
}

/** The cross-validation error above each stop, on a log scale, with a mark at the job's own. */
function errorCurve(stops, home) {
  if (!stops.every(({ cv }) => cv > 0)) return null;
  const logs = stops.map(({ cv }) => Math.log(cv));
  const [low, high] = [Math.min(...logs), Math.max(...logs)];
  const points = logs.map((log, i) => `${i},${(high - log) / (high - low || 1)}`).join(" ");
  return svg(
    "svg",
    { viewBox: `0 0 ${stops.length - 1} 1`, preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("line", { x1: home, x2: home, y1: 0, y2: 1 }),
    svg("polyline", { points }),
  );
}
