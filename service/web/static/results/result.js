// The result of a job that succeeded. With `by`, the board or a list of groups chooses which fit is shown.

import { api } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { action } from "../core/feedback.js";
import { count, groupsText } from "../core/format.js";
import { briefResult } from "../core/jobs.js";
import { setQuery } from "../core/places.js";
import { table, tableRow } from "../core/tables.js";
import { badge, card, fold, scroller, warningList } from "../core/widgets.js";
import { boardParts, fetchBoard } from "./board.js";
import { chart, fetchChart } from "./chart.js";
import { tablesCard } from "./downloads.js";
import { fitCard } from "./fit.js";
import { sharingCard } from "./sharing.js";

const FEW_SERIES = 3;
const OF_THE_WHOLE = ["stale_data", "groups_lost", "groups_behind", "group_failed"]; // doubts

export async function resultCards(job, { catalogue, query, signal }) {
  const [result, board] = await Promise.all([
    briefResult(job.links.result, signal),
    fetchBoard(job.id, signal),
  ]);
  const method = catalogue.method(job.method);
  const canRefit = job.dataset_id && method.params.lambda && result.table_links.path;
  const shared = { method, signal, refitting: canRefit ? loadPath(job, signal) : undefined };
  const fits = result.groups
    ? groupCards(job, result, board, query.group, shared)
    : seriesCards(job, fitCard(job, result, shared), board, signal);
  return [fits, tablesCard(job, result, signal), sharingCard(job.links.self, signal)];
}

/** A few series need no board beside their finding, unless there is a run to compare with. */
function seriesCards(job, fit, board, signal) {
  const slot = h("div", {});

  function opener({ series }) {
    async function open() {
      const data = await fetchChart(job.id, undefined, signal, series);
      fill(slot, data && card(series, chart(data, signal))).scrollIntoView();
    }
    return action(series, open, { class: "plain" });
  }

  const isWanted = board && (board.rows.length > FEW_SERIES || board.changes);
  return [isWanted && card("Board", boardParts(board, opener)), slot, fit];
}

async function loadPath({ links }, signal) {
  const addresses = [`${links.self}/tables/path.json`, links.request];
  const [path, request] = await Promise.all(addresses.map((each) => api.get(each, { signal })));
  return { path, request };
}

function groupCards(job, { groups, summary, warnings }, board, wanted, shared) {
  const slot = h("div", {});
  const named = (name) => groups.find(({ group }) => group === name);
  const first = named(wanted) ?? named(board?.rows[0].group) ?? groups.find(({ error }) => !error);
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

  function opener({ group }) {
    function onclick() {
      setQuery({ group });
      show(named(group));
      slot.scrollIntoView();
    }
    return h("button", { type: "button", class: "plain", onclick }, group);
  }

  show(first);
  const list = scroller("Groups", table(["Group", "Finding"], groups.map(line)), "list groups");
  const doubts = warnings.filter(({ code }) => OF_THE_WHOLE.includes(code)).map(({ message }) => message);
  const overview = card(
    board ? "Board" : "Groups",
    warningList(doubts, "Doubts"),
    board
      ? [boardParts(board, opener), fold("Every group in words", list)]
      : [h("p", {}, groupsText(summary)), list],
    warnings.length > 0 &&
      fold(
        `${count(warnings.length, "warning")} across the groups`,
        warningList(warnings.map(({ message }) => message)),
      ),
  );
  return [overview, slot];
}
