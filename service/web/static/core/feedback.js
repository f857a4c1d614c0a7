// Telling the user what is happening, and what went wrong.

import { fill, h } from "./dom.js";

const alertBar = document.querySelector("#alert");

/** Say something to a screen reader. */
export function announce(text) {
  document.querySelector("#announcer").textContent = text;
}

/** Work that was abandoned by leaving its screen is no failure. */
export function unlessAborted(report) {
  return (error) => {
    if (error.name !== "AbortError") report(error);
  };
}

export const showAlert = unlessAborted((error) => {
  const dismiss = h("button", { type: "button", onclick: clearAlert }, "Dismiss");
  fill(alertBar, h("p", {}, error.message), dismiss);
});

export function clearAlert() {
  fill(alertBar);
}

/** Run `work` unless the button is at work already. Unlike `disabled`, this keeps the focus. */
export async function whileBusy(button, work) {
  if (button.ariaDisabled) return;
  button.ariaDisabled = "true";
  try {
    await work();
  } finally {
    button.ariaDisabled = null;
  }
}

/** A button whose work may take a while, or fail. */
export function action(label, work, attributes = {}) {
  function onclick() {
    clearAlert();
    whileBusy(button, () => work(button)).catch(showAlert);
  }
  const button = h("button", { type: "button", onclick, ...attributes }, label);
  return button;
}

/** A button that deletes something, once the user has confirmed it. */
export function deletion(question, work, attributes = {}) {
  return action("Delete", () => confirm(question) && work(), { class: "danger", ...attributes });
}
