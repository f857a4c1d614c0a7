// The one way to the server. The key travels in a header and nowhere else.

import { fromJson, toJson } from "./json.js";
import { serviceUrl, withQuery } from "./places.js";
import { session } from "./session.js";

/** A problem document, or the error of a failed job. */
export class Refusal extends Error {
  constructor({ detail, status, field }) {
    super(detail);
    Object.assign(this, { status, field });
  }

  /** Whether the same request may well succeed in a moment. */
  get isPassing() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

export const api = {
  get: (path, options) => send("GET", path, options).then(parsed),
  post: (path, options) => send("POST", path, options).then(parsed),
  patch: (path, options) => send("PATCH", path, options).then(parsed),
  delete: (path, options) => send("DELETE", path, options),
  blob: (path, options) => send("GET", path, options).then((response) => response.blob()),
};

async function send(method, path, { query, json, wait, key = session.key, ...options } = {}) {
  const headers = { Authorization: `Bearer ${key}`, ...(wait && { Prefer: `wait=${wait}` }) };
  const address = serviceUrl() + path.slice(path.lastIndexOf("/v1/")); // links have the root path
  const request = { method, headers, body: json && toJson(json), ...options };
  const response = await fetch(withQuery(address, query), request).catch((error) => {
    if (error.name === "AbortError") throw error;
    const detail = "The server cannot be reached. Check that it is running, then try again.";
    throw new Refusal({ status: 0, detail });
  });
  if (response.ok) return response;
  const { status } = response;
  if (status === 401 && key && key === session.key) session.end();
  const problem = await response.json().catch(() => ({}));
  throw new Refusal({ detail: `The server answered with status ${status}.`, ...problem, status });
}

async function parsed(response) {
  return fromJson(await response.text());
}
