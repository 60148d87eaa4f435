import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Verdict } from "../report/events.js";
import type { OutputFolder } from "../store/output-folder.js";
import { verdictOf } from "./verdict.js";

/** That of a folder's latest campaign. There is none while it runs, or if it was killed. */
export function storedVerdictOf(folder: OutputFolder): Verdict | undefined {
  const stats = folder.readStats();
  const junit = join(folder.path, "junit.xml");
  if (stats?.verdict ?? !existsSync(junit)) return stats?.verdict;
  // The first release kept an error in its reports alone.
  const message = /<error message="[^"]*">([^<]*)/
    .exec(readFileSync(junit, "utf8"))?.[1]
    .replaceAll(/&#(\d+);/g, (_, code: string) => String.fromCharCode(Number(code)));
  const error = message === undefined ? undefined : { message, remedy: "See that campaign's log." };
  return verdictOf({ findings: folder.readFindings(), stats, error });
}
