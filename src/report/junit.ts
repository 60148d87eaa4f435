import type { SavedFinding, TargetResult } from "./events.js";
import { type Markup, markup } from "./markup.js";
import { describeFinding, headline } from "./text.js";

function caseOf(suite: string, finding: SavedFinding): Markup {
  const text = `${describeFinding(finding)}\n\n${finding.report}`;
  const outcome = {
    failing: markup`<failure type="${finding.kind}" message="${headline(finding)}">${text}</failure>`,
    unconfirmed: markup`<skipped message="Unconfirmed: ${headline(finding)}">${text}</skipped>`,
    fixed: "",
  }[finding.status];
  return markup`    <testcase classname="${suite}" name="${finding.id}">${outcome}</testcase>\n`;
}

/** The campaign is a test case, which only an error fails, and so is each of its findings. */
function suiteOf({ name, stats, findings, error }: TargetResult): Markup {
  const count = (status: SavedFinding["status"]): number =>
    findings.filter((finding) => finding.status === status).length;
  const seconds = stats?.elapsedSeconds ?? 0;
  return markup`  <testsuite name="${name}" tests="${findings.length + 1}" failures="${count("failing")}" errors="${error === undefined ? 0 : 1}" skipped="${count("unconfirmed")}" time="${seconds}">
    <testcase classname="${name}" name="campaign" time="${seconds}">${error !== undefined && markup`<error message="${error.split("\n")[0]}">${error}</error>`}</testcase>
${findings.map((finding) => caseOf(name, finding))}  </testsuite>\n`;
}

export function junitOf(results: readonly TargetResult[]): string {
  return markup`<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="bunny">\n${results.map(suiteOf)}</testsuites>\n`
    .source;
}
