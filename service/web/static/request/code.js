// A request as a program would send it. The key is always read from the environment.

import { isRecord, toJson } from "../core/json.js";

const PYTHON_WORDS = new Map([
  [true, "True"],
  [false, "False"],
  [null, "None"],
]);
const WIDTH = 72;

export function curlCode(request, origin) {
  return [
    `curl ${shellQuoted(`${origin}/v1/jobs`)}`,
    `-H "Authorization: Bearer $TRENDSMITH_API_KEY"`,
    `-H 'Content-Type: application/json'`,
    `-H 'Prefer: wait=60'`,
    `-d ${shellQuoted(literal(request, toJson, "  ", "  "))}`,
  ].join(" \\\n  ");
}

export function pythonCode(request) {
  // Every JSON string and number is also a Python one, with the same meaning.
  const scalar = (value) => PYTHON_WORDS.get(value) ?? toJson(value);
  return [
    "from trendsmith import Client",
    "",
    `request = ${literal(request, scalar, "    ")}`,
    "result = Client().run(request)  # uses TRENDSMITH_URL and TRENDSMITH_API_KEY",
    'print(result.summary["text"])',
  ].join("\n");
}

export function rCode(request, origin) {
  const body = literal(request, toJson, "  ");
  let fence = "-"; // a raw string ends at a bracket, as many dashes as it began with, and a quote
  while (body.includes(`)${fence}"`)) fence += "-";
  return [
    "library(httr2)",
    "",
    `body <- r"${fence}(${body})${fence}"`,
    `job <- request(${toJson(`${origin}/v1/jobs`)}) |>`,
    '  req_auth_bearer_token(Sys.getenv("TRENDSMITH_API_KEY")) |>',
    '  req_headers(Prefer = "wait=60") |>',
    '  req_body_raw(body, "application/json") |>',
    "  req_perform() |>",
    "  resp_body_json()",
  ].join("\n");
}

/** Between single quotes a shell takes every character as it is, except the quote itself. */
function shellQuoted(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** Lists and mappings on one line where they fit, and else an item to a line. */
function literal(value, scalar, step, margin = "") {
  if (!Array.isArray(value) && !isRecord(value)) return scalar(value);
  const inner = margin + step;
  const [open, close] = isRecord(value) ? "{}" : "[]";
  const items = Object.entries(value).map(
    ([name, each]) =>
      (isRecord(value) ? `${scalar(name)}: ` : "") + literal(each, scalar, step, inner),
  );
  const line = open + items.join(", ") + close;
  if (line.length <= WIDTH && !line.includes("\n")) return line;
  return `${open}\n${inner}${items.join(`,\n${inner}`)}\n${margin}${close}`;
}
