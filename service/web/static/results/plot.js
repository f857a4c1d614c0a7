// The chart, and below it the method's full figure. That needs the key, so it is shown from memory.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { unlessAborted } from "../core/feedback.js";
import { fold, hint, note } from "../core/widgets.js";
import { chart, fetchChart } from "./chart.js";

export function fetchPlot(jobId, group, signal) {
  const image = api.blob(`/v1/jobs/${jobId}/plot.png`, { query: { group }, signal });
  return { image, numbers: fetchChart(jobId, group, signal) };
}

/** A frame whose `show` takes what `fetchPlot` gives. Only the last one asked for appears. */
export function plotFrame(signal) {
  const [live, still] = [h("div", {}), h("div", { class: "still" }, hint("Drawing the plot…"))];
  const whole = fold("The full figure", still);
  const element = h("div", { class: "plot" }, live, whole);
  let wanted, address;

  function display(blob, description) {
    URL.revokeObjectURL(address);
    address = URL.createObjectURL(blob);
    const image = h("img", { src: address, alt: `Plot. ${description}` });
    fill(still, h("a", { href: address, target: "_blank", title: "Open at full size" }, image));
  }

  function draw(data) {
    fill(live, data && chart(data, signal));
    whole.open ||= data?.axis !== "time"; // then the figure says more than the chart
  }

  function show(plot, description) {
    wanted = plot;
    const fail = (place) =>
      unlessAborted((error) => wanted === plot && fill(place, note("error", error.message)));
    plot.numbers.then((data) => wanted === plot && draw(data), fail(live));
    plot.image.then((blob) => wanted === plot && display(blob, description), fail(still));
  }

  signal.addEventListener("abort", () => URL.revokeObjectURL(address));
  return { element, show };
}
