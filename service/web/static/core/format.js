// Numbers, times and names for people.

const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function moment(iso) {
  return MOMENT.format(new Date(iso));
}

export function count(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** Whole numbers in full, and others to four significant digits or all those before the point. */
export function figure(number) {
  if (number >= 0.99995 && number < 1) return "> 0.9999"; // as a probability, 1 would be certain
  const size = Math.abs(number);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return number.toExponential(2);
  return String(size >= 1e4 ? Math.round(number) : Number(number.toPrecision(4)));
}

/** How long a job ran, or "" if it never did or still does. */
export function duration({ started_at, finished_at }) {
  if (!started_at || !finished_at) return "";
  const seconds = (new Date(finished_at) - new Date(started_at)) / 1000;
  if (seconds < 120) return `${Math.max(seconds, 0.1).toFixed(seconds < 10 ? 1 : 0)} s`;
  return `${Math.round(seconds / 60)} min`;
}

export function groupsText({ succeeded, failed }) {
  return `${count(succeeded, "group")} fitted${failed ? `, and ${failed} not` : ""}.`;
}

export function sentenceCase(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** A long name without its middle: names that begin alike tend to differ at the end. */
export function shortened(name) {
  const letters = [...name];
  if (letters.length <= 44) return name;
  return `${letters.slice(0, 22).join("")}…${letters.slice(-18).join("")}`;
}

export function datasetName({ name, version }) {
  if (name === null) return "Inline table";
  return version > 1 ? `${name} (version ${version})` : name;
}
