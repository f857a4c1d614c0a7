// One fit: its finding in words, its warnings, its plot and its figures.

import { fill, h } from "../core/dom.js";
import { showAlert } from "../core/feedback.js";
import { card, fold, note, warningList } from "../core/widgets.js";
import { fitDownloads } from "./downloads.js";
import { figureTable } from "./figures.js";
import { fetchPlot, plotFrame } from "./plot.js";
import { lambdaSlider } from "./slider.js";

/** `outcome` is a result or one of its groups. `refitting` promises what the slider needs. */
export function fitCard(job, outcome, { method, refitting, signal }) {
  const { group, summary, warnings, error } = outcome;
  const title = group === undefined ? "Finding" : `Finding for ${group}`;
  if (error) return card(title, note("error", error.detail));
  const own = { group, summary, warnings, plot: fetchPlot(job.id, group, signal) };
  const finding = h("p", { class: "finding" });
  const [doubts, slider, cautions, figures] = [1, 2, 3, 4].map(() => h("div", {}));
  const frame = plotFrame(signal);
  let shown;

  function display(fit) {
    for (const part of [finding, frame.element]) part.classList.toggle("stale", !fit);
    if (!fit || fit === shown) return;
    shown = fit;
    // Never shorter than it was, or the slider would jump about under the pointer.
    finding.style.minHeight = `${finding.offsetHeight}px`;
    finding.textContent = fit.summary.text;
    frame.show(fit.plot, fit.summary.text);
    const messages = (isDoubt) =>
      fit.warnings.filter((each) => (each.severity === "doubt") === isDoubt).map((w) => w.message);
    fill(doubts, warningList(messages(true), "Doubts"));
    fill(cautions, warningList(messages(false)));
    fill(figures, figureTable(fit.summary, method.summary));
  }

  display(own);
  refitting?.then((found) => fill(slider, lambdaSlider(found, own, display, signal)), showAlert);
  return card(
    title,
    finding,
    slider,
    doubts,
    frame.element,
    cautions,
    fitDownloads(job, group),
    fold("The numbers", figures),
  );
}
