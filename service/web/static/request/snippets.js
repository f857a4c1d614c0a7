// The request as curl, Python and R, ready to copy.

import { h } from "../core/dom.js";
import { action, announce } from "../core/feedback.js";
import { serviceUrl } from "../core/places.js";
import { fold, scroller } from "../core/widgets.js";
import { curlCode, pythonCode, rCode } from "./code.js";

const LANGUAGES = { curl: curlCode, Python: pythonCode, R: rCode };

/** Call `update` when `read()` would give another request. */
export function snippets(read) {
  const blocks = Object.keys(LANGUAGES).map((language) => [language, h("pre", {})]);
  const element = fold(
    "This request as curl, Python or R",
    h("div", { class: "snippets" }, blocks.map(snippet)),
  );

  function update() {
    for (const [language, pre] of blocks)
      pre.textContent = LANGUAGES[language](read(), serviceUrl());
  }

  update();
  return { element, update };
}

function snippet([language, pre]) {
  const label = `Copy ${language}`;

  async function copy(button) {
    try {
      await navigator.clipboard.writeText(pre.textContent);
      button.textContent = "Copied";
    } catch {
      // Browsers offer the clipboard only over HTTPS and on this machine.
      getSelection().selectAllChildren(pre);
      button.textContent = "Selected: now copy it";
    }
    announce(button.textContent);
    setTimeout(() => (button.textContent = label), 2500);
  }

  return h("div", { class: "stack" }, action(label, copy), scroller(language, pre, "code"));
}
