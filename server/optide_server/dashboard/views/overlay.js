// Several jobs' curves on one plot. They are polled in turn, as a stream each would take every
// connection that the browser allows.

import { convergenceCard, errorOf, fetchRun } from "../chart/convergence.js";
import { h, show } from "../common/dom.js";
import { count, number } from "../common/format.js";
import { hasEnded, jobLink, nameOf, size, stateBadge } from "../common/job.js";
import { keepFresh } from "../common/live.js";
import { empty, reportIn } from "../common/states.js";
import { bestValue } from "./job-table.js";

/** As many as there are colours that can be told apart. */
export const MOST_CURVES = 8;
const REFRESH_MS = 1000;

export const overlayLink = (ids) =>
  `#/overlay?${new URLSearchParams(ids.map((id) => ["job", id]))}`;

export function overlayView({ page, query, signal, setTitle }) {
  const ids = [...new Set(query.getAll("job"))].slice(0, MOST_CURVES);
  const [problem, notices, legend] = [
    h("div.slot"),
    h("div.stack.slot"),
    h("section.card.flush.slot"),
  ];
  const chart = convergenceCard(signal);
  const runs = new Map(); // By id; null for a job that is gone.
  const hidden = new Set();
  const isSettled = (id) => runs.has(id) && (!runs.get(id) || hasEnded(runs.get(id).job));

  async function refresh() {
    for (const id of ids.filter((id) => !isSettled(id))) {
      runs.set(id, await fetchRun(id, signal).catch(nullIfGone));
    }
    draw();
    return ids.every(isSettled) ? null : REFRESH_MS;
  }

  function draw() {
    const found = [...runs.values()].filter(Boolean);
    const names = distinctNames(found.map((run) => run.job));
    const named = found.map((run, colour) => ({ ...run, colour, name: names[colour] }));
    const gone = ids.filter((id) => !runs.get(id)).map((id) => `There is no job ${id}.`);
    const texts = new Set([...gone, ...found.map((run) => run.job.notice).filter(Boolean)]);
    show(
      notices,
      [...texts].map((text) => h("p.banner.notice", text)),
    );
    chart.update(named.filter((run) => !hidden.has(run.job.id)));
    show(legend, named.length > 0 && legendTable(named, hidden, draw));
  }

  setTitle("Overlay");
  if (!ids.length) {
    const home = h("a.button", { href: "#/" }, "See all jobs");
    return page.append(empty("No jobs to overlay", "Tick some in the list of jobs.", home));
  }
  page.append(h("header.page-head", h("h1", "Overlay")), problem, notices, chart.element, legend);
  keepFresh({ refresh, report: reportIn(problem), signal });
}

function nullIfGone(error) {
  if (error.status === "NOT_FOUND") return null;
  throw error;
}

/** Names each job by the least that tells them all apart. */
function distinctNames(jobs) {
  const traits = [
    (job) => job.spec.algorithm,
    nameOf,
    size,
    (job) => `seed ${job.spec.seed}`,
    (job) => job.id,
  ];
  let names = jobs.map(() => []);
  const kinds = (lists) => new Set(lists.map(String)).size;
  for (const trait of traits) {
    const longer = jobs.map((job, at) => [...names[at], trait(job)]);
    if (kinds(longer) > kinds(names)) names = longer;
  }
  return names.map((parts, at) => parts.join(", ") || jobs[at].spec.algorithm);
}

function legendTable(runs, hidden, redraw) {
  const headings = ["Evaluations", "Best value", "Error"].map((text) =>
    h("th.numeric", { scope: "col" }, text),
  );
  const rows = runs.map(({ job, name, colour }) => {
    const onchange = ({ target }) => {
      hidden[target.checked ? "delete" : "add"](job.id);
      redraw();
    };
    const tick = {
      type: "checkbox",
      class: `colour-${colour}`,
      checked: !hidden.has(job.id),
      "aria-label": `Show ${name}`,
      onchange,
    };
    const error = job.best?.value === undefined ? null : errorOf(job, job.best.value);
    return h(
      "tr",
      h("td.tick", h("label", h("input", tick))),
      h(
        "td.name",
        h("a", { href: jobLink(job.id) }, name),
        h("div.details", h("span", nameOf(job)), h("span", size(job)), h("code", job.id)),
      ),
      h("td.state", stateBadge(job)),
      h("td.created.numeric", count(job.evaluations)),
      h("td.best.numeric", bestValue(job)),
      h("td.created.numeric", error === null ? "–" : number(error, 4)),
    );
  });
  const first = [h("span.unseen", "Shown"), "Job", "State"].map((text) =>
    h("th", { scope: "col" }, text),
  );
  return h("table.jobs", h("thead", h("tr", first, headings)), h("tbody", rows));
}
