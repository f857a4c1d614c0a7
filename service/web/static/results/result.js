// The result of a job that succeeded. With `by`, a list of the groups chooses which fit is shown.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { count, groupsText } from "../core/format.js";
import { briefResult } from "../core/jobs.js";
import { setQuery } from "../core/places.js";
import { table, tableRow } from "../core/tables.js";
import { badge, card, fold, scroller, warningList } from "../core/widgets.js";
import { tablesCard } from "./downloads.js";
import { fitCard } from "./fit.js";

export async function resultCards(job, { catalogue, query, signal }) {
  const result = await briefResult(job.links.result, signal);
  const method = catalogue.method(job.method);
  const canRefit = job.dataset_id && method.params.lambda && result.table_links.path;
  const shared = { method, signal, refitting: canRefit ? loadPath(job, signal) : undefined };
  const fits = result.groups
    ? groupCards(job, result, query.group, shared)
    : fitCard(job, result, shared);
  return [fits, tablesCard(job, result, signal)];
}

async function loadPath({ links }, signal) {
  const addresses = [`${links.self}/tables/path.json`, links.request];
  const [path, request] = await Promise.all(addresses.map((each) => api.get(each, { signal })));
  return { path, request };
}

function groupCards(job, { groups, summary, warnings }, wanted, shared) {
  const slot = h("div", {});
  const first = groups.find(({ group }) => group === wanted) ?? groups.find(({ error }) => !error);
  let showing;

  function show(outcome) {
    showing?.abort();
    showing = new AbortController();
    fill(
      slot,
      fitCard(job, outcome, {
        ...shared,
        signal: AbortSignal.any([shared.signal, showing.signal]),
      }),
    );
  }

  function line(outcome) {
    function onchange() {
      setQuery({ group: outcome.group });
      show(outcome);
    }
    const radio = h("input", {
      type: "radio",
      name: "group",
      checked: outcome === first,
      onchange,
    });
    const finding = outcome.error
      ? [badge("failed"), " ", outcome.error.detail]
      : outcome.summary.text;
    return tableRow([h("label", { class: "tick" }, radio, outcome.group), finding]);
  }

  show(first);
  const overview = card(
    "Groups",
    h("p", {}, groupsText(summary)),
    scroller("Groups", table(["Group", "Finding"], groups.map(line)), "list groups"),
    warnings.length > 0 &&
      fold(
        `${count(warnings.length, "warning")} across the groups`,
        warningList(warnings.map(({ message }) => message)),
      ),
  );
  return [overview, slot];
}
