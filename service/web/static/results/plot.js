// A plot. It needs the key, so it is fetched and shown from memory.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { unlessAborted } from "../core/feedback.js";
import { hint, note } from "../core/widgets.js";

export function fetchPlot(jobId, group, signal) {
  return api.blob(`/v1/jobs/${jobId}/plot.png`, { query: { group }, signal });
}

/** A frame whose `show` takes the promise of an image. Only the last one asked for appears. */
export function plotFrame(signal) {
  const element = h("div", { class: "plot" }, hint("Drawing the plot…"));
  let wanted, address;

  function display(blob, description) {
    URL.revokeObjectURL(address);
    address = URL.createObjectURL(blob);
    const image = h("img", { src: address, alt: `Plot. ${description}` });
    fill(element, h("a", { href: address, target: "_blank", title: "Open at full size" }, image));
  }

  function show(image, description) {
    wanted = image;
    image.then(
      (blob) => wanted === image && display(blob, description),
      unlessAborted((error) => wanted === image && fill(element, note("error", error.message))),
    );
  }

  signal.addEventListener("abort", () => URL.revokeObjectURL(address));
  return { element, show };
}
