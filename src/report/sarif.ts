import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { packageVersion } from "../paths.js";
import type { Frame } from "../triage/stack.js";
import type { SavedFinding, TargetResult } from "./events.js";
import { frameToShow, pathInRepository } from "./repository.js";
import { GENERATED_NOTE, headline, printable } from "./text.js";

/** In a SARIF message, brackets make links and braces make placeholders. */
function message(text: string): { text: string } {
  return {
    text: printable(text)
      .replaceAll(/[[\]\\]/g, "\\$&")
      .replaceAll(/[{}]/g, "$&$&"),
  };
}

/** GitHub refuses the whole file if one result has no physical location, so a frame with no source has its module. */
function locationOf({ file, line = 1, module, function: name }: Frame): object {
  const path = file ?? module;
  const uri = pathInRepository(path)?.split("/").map(encodeURIComponent).join("/") ?? pathToFileURL(path).href;
  return {
    physicalLocation: { artifactLocation: { uri }, region: { startLine: Math.max(line, 1) } },
    ...(name !== undefined && { logicalLocations: [{ name, kind: "function" }] }),
  };
}

function resultOf(target: string, finding: SavedFinding, fails: boolean): object {
  const shown = frameToShow(finding) ?? finding.stack.at(0) ?? { module: join(finding.folder, "input"), offset: 0 };
  return {
    ruleId: finding.kind,
    level: fails ? "error" : "warning",
    message: message(
      `${target}: ${headline(finding)}\n${finding.detail}${finding.hasGeneratedHarness ? `\nThe harness was ${GENERATED_NOTE}.` : ""}\nReplay: ${finding.replayCommand}`,
    ),
    locations: [locationOf(shown)],
    stacks: [{ frames: finding.stack.map((frame) => ({ location: locationOf(frame) })) }],
    partialFingerprints: { "bunnyFinding/v1": `${target}/${finding.id}` },
  };
}

export function sarifOf(results: readonly TargetResult[]): string {
  const open = results.flatMap(({ name, findings, verdict }) =>
    findings.flatMap((finding) =>
      finding.status === "fixed" ? [] : { name, finding, fails: verdict.failingIds.includes(finding.id) },
    ),
  );
  const notes = results.flatMap(({ name, verdict: { error, warnings } }) => [
    ...(error ? [{ level: "error", message: message(`${name}: ${error.message}\n${error.remedy}`) }] : []),
    ...warnings.map((warning) => ({ level: "warning", message: message(`${name}: ${warning}`) })),
  ]);
  const rules = Array.from(new Set(open.map(({ finding }) => finding.kind)), (id) => ({
    id,
    shortDescription: { text: id.replaceAll("-", " ") },
  }));
  const run = {
    tool: { driver: { name: "Bunny", version: packageVersion(), rules } },
    invocations: [
      { executionSuccessful: results.every(({ verdict }) => !verdict.error), toolExecutionNotifications: notes },
    ],
    results: open.map(({ name, finding, fails }) => resultOf(name, finding, fails)),
  };
  return `${JSON.stringify({ $schema: "https://json.schemastore.org/sarif-2.1.0.json", version: "2.1.0", runs: [run] }, null, 2)}\n`;
}
