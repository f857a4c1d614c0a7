// Why the form is filled in as it is, and what the table leaves open.

import { h } from "../core/dom.js";
import { card, note } from "../core/widgets.js";
import { pills } from "../forms/controls.js";

export function suggestionCard({ reasons, question, choices }, choose) {
  const answers = choices.map((choice) => [choice, choice.answer]);
  const picker = answers.length > 0 && pills("Answer", answers, choices[0], choose);
  return card(
    "Our reading",
    h("p", { class: "hint" }, reasons.join(" ")),
    question && note("warning", h("p", {}, question), picker),
  );
}
