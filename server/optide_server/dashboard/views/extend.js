// Gives a job more evaluations, or more time.

import { jobPath, post } from "../common/api.js";
import { ask } from "../common/dialog.js";
import { h } from "../common/dom.js";
import { count, plural } from "../common/format.js";
import { durationIn, field, invalid, numberIn, numberInput } from "./fields.js";

/** Resolves to whether the job was extended. */
export function extendJob({ id, spec, evaluations, stopReason }) {
  const [budget, limit] = [Number(spec.maxEvaluations ?? 0), parseFloat(spec.maxDuration ?? 0)];
  // The limit that ended the job starts doubled, and the other as it is.
  const lacksTime = !budget || stopReason === "max_duration";
  const total = numberInput("max_evaluations", {
    value: budget ? (lacksTime ? 1 : 2) * budget : null,
    min: 1,
    step: 1,
  });
  const seconds = numberInput("max_duration", {
    value: limit ? (lacksTime ? 2 : 1) * limit : null,
    min: 0,
  });
  const body = [
    h("p.muted", `It keeps its ${plural(evaluations, "evaluation")}, and goes on from there.`),
    budget > 0 && field("Evaluations in all", total, `The budget is ${count(budget)} now.`),
    limit > 0 && field("Seconds in all", seconds, `The time limit is ${count(limit)} s now.`),
  ];

  function work(_, signal) {
    const request = {
      maxEvaluations: numberIn(total) === budget ? undefined : numberIn(total),
      maxDuration: numberIn(seconds) === limit ? undefined : durationIn(seconds),
    };
    if (!request.maxEvaluations && !request.maxDuration) {
      throw invalid(undefined, "Give a larger total than the job has.");
    }
    return post(`${jobPath(id)}:extend`, request, { signal });
  }

  return ask({ title: "Extend this job", body, accept: "Extend", decline: "Close", work });
}
