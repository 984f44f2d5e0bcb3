// One job: its figures, its live curve, its best point and its spec.

import { convergenceCard, errorOf, fetchRun } from "../chart/convergence.js";
import { jobPath, post, remove } from "../common/api.js";
import { ask } from "../common/dialog.js";
import { h, show } from "../common/dom.js";
import { count, duration, moment, number, plural, sentence } from "../common/format.js";
import {
  choiceLink,
  elapsedSeconds,
  hasEnded,
  nameOf,
  noticeBanner,
  progressBar,
  size,
  stateBadge,
  title,
} from "../common/job.js";
import { keepFresh } from "../common/live.js";
import { errorBanner, loading, noSuchJob, reportIn } from "../common/states.js";
import { exportEvaluations } from "./export.js";
import { extendJob } from "./extend.js";
import { bestPointCard, specCard } from "./job-cards.js";
import { bestValue, labelChips } from "./job-table.js";

// Events prompt most refreshes. This one keeps the clock going while a job is quiet.
const REFRESH_MS = 2000;
// After this long with no answer, the page says where a remote job's answers come from.
const QUIET_MS = 10_000;

export function jobView({ page, id, signal, setTitle }) {
  const [head, problem, refusal] = [h("div.stack", loading()), h("div.slot"), h("div.slot")];
  const [figures, cards, chart] = [h("dl.figures.slot"), h("div.columns"), convergenceCard(signal)];
  let following = new AbortController();
  // The evaluations that the job had when this page extended it.
  let extendedAt = null;

  async function refresh(event, stop) {
    const run = await fetchRun(id, stop);
    const { job } = run;
    setTitle(nameOf(job));
    const notes = [news(job, event), needsEvaluator(job, event, extendedAt) && evaluatorHint(job)];
    show(head, heading(job, act, extend), notes, noticeBanner(job));
    show(figures, keyFigures(job));
    show(cards, bestPointCard(job), specCard(job));
    chart.element.hidden = Boolean(job.spec.comparison);
    chart.update([{ ...run, name: job.spec.algorithm, colour: 0 }]);
    return hasEnded(job) ? null : REFRESH_MS;
  }

  async function act(action) {
    show(refusal);
    await action().catch((error) => show(refusal, errorBanner(error)));
    follow();
  }

  async function extend(job) {
    if ((await extendJob(job)) && hasEnded(job)) extendedAt = job.evaluations;
  }

  /** Starts afresh, since following ends with the job, which an action may have opened again. */
  function follow() {
    following.abort();
    following = new AbortController();
    const stop = AbortSignal.any([signal, following.signal]);
    keepFresh({ refresh: (event) => refresh(event, stop), report, signal: stop, jobId: id });
  }

  function report(error) {
    if (error?.status === "NOT_FOUND") page.replaceChildren(noSuchJob("#/"));
    else reportIn(problem)(error);
  }

  setTitle("Job");
  chart.element.hidden = true;
  page.append(problem, refusal, head, figures, chart.element, cards);
  follow();
}

function heading(job, act, extend) {
  const { id, spec } = job;
  const button = (label, action) =>
    h("button", { "data-key": label, onclick: () => act(() => action(job)) }, label);
  const choosing = hasEnded(job) ? "See the result" : "Choose";
  return h(
    "header.page-head",
    h(
      "div",
      h("div.headline", h("h1", nameOf(job)), stateBadge(job)),
      h(
        "div.details",
        h("code", id),
        job.name && h("span", title(job)),
        h("span", size(job)),
        h("span", spec.algorithm),
        job.owner && h("span", job.owner),
        labelChips(job),
      ),
    ),
    h(
      "div.actions",
      spec.comparison && h("a.button.primary", { href: choiceLink(id) }, choosing),
      canDuplicate(job) &&
        h("a.button", { href: `#/new?${new URLSearchParams({ from: id })}` }, "Duplicate"),
      !spec.comparison && button("Extend", extend),
      button("Export", exportEvaluations),
      hasEnded(job) ? button("Delete", deleteJob) : button("Cancel job", cancelJob),
    ),
  );
}

const canDuplicate = ({ spec, specAbridged }) => spec.catalogue && !specAbridged;

function needsEvaluator({ spec, waiting, evaluations }, event, extendedAt) {
  const isQuiet =
    event?.evaluations === evaluations && Date.now() - Date.parse(event.time) > QUIET_MS;
  return spec.remote && waiting && (!Number(evaluations) || evaluations === extendedAt || isQuiet);
}

function evaluatorHint({ id }) {
  const command = h("code", `optide evaluate ${id} -- COMMAND`);
  const text = "It waits for an evaluator to answer its points: the SDK, the API or ";
  return h("p.news", { "data-key": "evaluator" }, text, command, ".");
}

/** How the job ended or, until it moves on, what its latest event had to say. */
function news(job, event) {
  const text = hasEnded(job)
    ? job.message
    : event?.evaluations === job.evaluations && event.message;
  return (
    text &&
    h(job.state === "FAILED" ? "p.banner.bad" : "p.news", { role: "status" }, sentence(text))
  );
}

function keyFigures(job) {
  const { best, spec, evaluations } = job;
  const figure = (label, value, ...notes) =>
    h(
      "div.card",
      h("dt", label),
      h("dd.figure", value),
      notes.map((note) => h("dd.muted", note)),
    );
  const error = best?.value === undefined ? null : errorOf(job, best.value);
  const seconds = elapsedSeconds(job);
  const budget = spec.maxEvaluations && h("small", `of ${count(spec.maxEvaluations)}`);
  return [
    !spec.comparison && figure("Best value", bestValue(job), aboutBest(best, spec)),
    error !== null &&
      figure("Error", number(error, 4), `The optimum is ${number(job.optimumValue)}`),
    figure(
      spec.comparison ? "Choices" : "Evaluations",
      [count(evaluations), " ", budget],
      progressBar(job),
    ),
    figure("Time", seconds === null ? "–" : duration(seconds), aboutTime(job)),
  ];
}

function aboutBest(best, spec) {
  if (!best) return "No evaluation has succeeded";
  if (best.repeats > 1) {
    const error =
      best.valueError === undefined ? "" : `, standard error ${number(best.valueError, 2)}`;
    return `The mean of ${plural(best.repeats, "evaluation")}${error}`;
  }
  if (spec.noisy) return "A single draw, which may be lucky";
  return Number(best.evaluation)
    ? `Found at evaluation ${count(best.evaluation)}`
    : "Given with the spec";
}

function aboutTime(job) {
  if (job.startTime) return `Started ${moment(job.startTime)}`;
  return hasEnded(job) ? "It never started" : "Waiting for a worker";
}

async function cancelJob({ id }) {
  const body = h("p.muted", "It stops at once and keeps its best point so far.");
  const question = {
    title: "Cancel this job?",
    body,
    accept: "Cancel job",
    decline: "Keep it running",
  };
  if (await ask({ ...question, danger: true })) await post(`${jobPath(id)}:cancel`);
}

async function deleteJob({ id }) {
  const body = h("p.muted", "Its result and all its evaluations are removed for good.");
  const question = { title: "Delete this job?", body, accept: "Delete", decline: "Keep it" };
  if (!(await ask({ ...question, danger: true }))) return;
  await remove(jobPath(id));
  location.hash = "#/";
}
