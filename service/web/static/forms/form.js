// Sending a form, and showing a refusal beside the field that it names.

import { h } from "../core/dom.js";
import { unlessAborted, whileBusy } from "../core/feedback.js";

const REFUSAL = "refusal";

export function form(send, ...children) {
  function onsubmit(event) {
    event.preventDefault();
    clearRefusal();
    const refuse = unlessAborted((error) => showRefusal(element, error));
    whileBusy(element.querySelector("[type=submit]"), send).catch(refuse);
  }
  const element = h("form", { novalidate: true, onsubmit }, children);
  return element;
}

export function submitButton(label) {
  return h("button", { type: "submit", class: "primary" }, label);
}

export function showRefusal(form, { message, field }) {
  const note = h("p", { class: "note error", id: REFUSAL, role: "alert", tabindex: -1 }, message);
  const place = placeOf(form, field);
  const input = place?.matches(".field") && place.querySelector("[aria-describedby]");
  if (input) {
    place.querySelector(":scope > .hint").before(note);
    input.ariaInvalid = "true";
    input.setAttribute("aria-describedby", `${REFUSAL} ${input.getAttribute("aria-describedby")}`);
  } else if (place) {
    place.prepend(note);
  } else {
    form.querySelector("[type=submit]").parentElement.before(note);
  }
  for (let at = note; (at = at.parentElement.closest("details"));) at.open = true;
  (input && input.tabIndex >= 0 ? input : note).focus({ preventScroll: true });
  note.scrollIntoView({ block: "center" });
}

function clearRefusal() {
  document.getElementById(REFUSAL)?.remove();
  for (const input of document.querySelectorAll("[aria-invalid]")) {
    input.ariaInvalid = null;
    input.setAttribute("aria-describedby", input.getAttribute("aria-describedby").split(" ").pop());
  }
}

/** The innermost part of the form that holds the path: "params.fixed" for "params.fixed.rho". */
function placeOf(form, path) {
  const holdsPath = ({ dataset }) => `${path}.`.startsWith(`${dataset.field}.`);
  return [...form.querySelectorAll("[data-field]")].findLast(holdsPath);
}
