// The pieces that screens are made of.

import { h } from "./dom.js";
import { sentenceCase } from "./format.js";

/** The title of a screen, a line of facts below it, and what can be done there. */
export function heading(title, facts = [], actions = null) {
  const shown = facts.filter(Boolean).map((fact) => h("span", {}, fact));
  const line = shown.length > 0 && h("p", { class: "facts" }, shown);
  return h(
    "div",
    { class: "heading" },
    h("div", {}, h("h1", { tabindex: -1 }, title), line),
    actions,
  );
}

export function card(title, ...children) {
  return h("section", { class: "card" }, h("h2", {}, title), children);
}

export function row(...children) {
  return h("div", { class: "row" }, children);
}

export function fold(summary, ...children) {
  return h("details", {}, h("summary", {}, summary), children);
}

export function hint(...children) {
  return h("p", { class: "hint" }, children);
}

/** `tone` is "warning" or "error". */
export function note(tone, ...children) {
  return h("div", { class: `note ${tone}` }, children);
}

export function warningList(messages, label = "Warnings") {
  const items = messages.map((message) => h("li", {}, message));
  return items.length > 0 && note("warning", h("ul", { "aria-label": label }, items));
}

export function badge(state) {
  return h("span", { class: `badge ${state}` }, sentenceCase(state));
}

/** A description from a schema, with its `code` set as such. Never for users' text. */
export function prose(text = "") {
  return text.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));
}

/** A region that scrolls, also by keyboard. */
export function scroller(label, content, kind = "") {
  const attributes = { class: `scroller ${kind}`, role: "group", "aria-label": label, tabindex: 0 };
  return h("div", attributes, content);
}
