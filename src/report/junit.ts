import type { SavedFinding, TargetResult } from "./events.js";
import { type Markup, markup } from "./markup.js";
import { describeFinding, headline } from "./text.js";

function caseOf(suite: string, finding: SavedFinding, fails: boolean): Markup {
  const text = `${describeFinding(finding)}\n\n${finding.report}`;
  const outcome = fails
    ? markup`<failure type="${finding.kind}" message="${headline(finding)}">${text}</failure>`
    : finding.status === "unconfirmed" &&
      markup`<skipped message="Unconfirmed: ${headline(finding)}">${text}</skipped>`;
  return markup`    <testcase classname="${suite}" name="${finding.id}">${outcome}</testcase>\n`;
}

/** The campaign is a test case, which only an error fails, and so is each of its findings. JUnit has no warnings but skips. */
function suiteOf({ name, stats, findings, verdict: { failingIds, warnings, error } }: TargetResult): Markup {
  const skipped =
    warnings.length + findings.filter(({ id, status }) => status === "unconfirmed" && !failingIds.includes(id)).length;
  const seconds = stats?.elapsedSeconds ?? 0;
  const warned = warnings.map(
    (warning, index) =>
      markup`    <testcase classname="${name}" name="warning ${index + 1}"><skipped message="${warning}"/></testcase>\n`,
  );
  return markup`  <testsuite name="${name}" tests="${findings.length + warnings.length + 1}" failures="${failingIds.length}" errors="${error ? 1 : 0}" skipped="${skipped}" time="${seconds}">
    <testcase classname="${name}" name="campaign" time="${seconds}">${error && markup`<error message="${error.message.split("\n")[0]}">${error.message}\n${error.remedy}</error>`}</testcase>
${findings.map((finding) => caseOf(name, finding, failingIds.includes(finding.id)))}${warned}  </testsuite>\n`;
}

export function junitOf(results: readonly TargetResult[]): string {
  return markup`<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="bunny">\n${results.map(suiteOf)}</testsuites>\n`
    .source;
}
