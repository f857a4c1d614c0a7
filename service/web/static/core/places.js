// Addresses within the page. They live after the `#`, so back, forward and reload all work.

export function currentPlace() {
  const [, path, query] = /^#?([^?]*)\??(.*)$/.exec(location.hash);
  return { path: path || "/", query: Object.fromEntries(new URLSearchParams(query)) };
}

/** A proxy may have put the service below a path. */
export function serviceUrl() {
  return new URL(".", location.href).href.slice(0, -1);
}

export function go(path) {
  location.hash = path;
}

/** Note a choice in the address, without a new screen or a new step in the history. */
export function setQuery(query) {
  history.replaceState(null, "", `#${withQuery(currentPlace().path, query)}`);
}

/** A list repeats its name, and null is left out. */
export function withQuery(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, each]),
  );
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}
