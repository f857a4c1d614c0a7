// Asking for the key. The address stays as it is, so a shared link opens once the key is given.

import { api, Refusal } from "../core/api.js";
import { h } from "../core/dom.js";
import { session } from "../core/session.js";
import { heading, row } from "../core/widgets.js";
import { checkbox, plainInput } from "../forms/controls.js";
import { field } from "../forms/fields.js";
import { form, submitButton } from "../forms/form.js";

const WHERE =
  "When `trendsmith serve` starts, it says which file holds the first key. " +
  "`trendsmith keys create --user NAME` makes another.";

export function keyScreen({ reload }) {
  const control = plainInput("", { type: "password", autofocus: true });
  const lasting = checkbox("Remember it on this device", false);

  async function signIn() {
    const key = control.read();
    if (!/^[!-~]+$/.test(key)) {
      throw new Refusal({ field: "key", detail: "Paste the whole key, and nothing else." });
    }
    await api.get("/v1/jobs", { key, query: { limit: 1 } }).catch((error) => {
      throw Object.assign(error, { field: "key" });
    });
    session.begin(key, { lasting: lasting.read() });
    await reload();
  }

  const { element } = field("key", control, { label: "API key", description: WHERE });
  return h(
    "div",
    { class: "card gate" },
    heading("Sign in", ["What is trending, when it turned, and how sure that is."]),
    form(signIn, element, lasting.element, row(submitButton("Continue"))),
  );
}
