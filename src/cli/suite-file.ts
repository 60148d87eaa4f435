import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { SuiteTarget } from "../commands/suite/index.js";
import { UsageError } from "../errors.js";
import { descriptionPath } from "../project/description.js";
import { adviceOn } from "../project/shipped-harnesses.js";
import { printable } from "../report/text.js";

/** The list that cmake/BunnyCampaigns.cmake writes: a key and a value on each line. */
export function readSuiteFile(path: string, moreArgs: readonly string[]): SuiteTarget[] {
  const entries = readFileSync(path, "utf8")
    .split(/^target /m)
    .slice(1);
  // The list lies in CMakeFiles/Bunny.
  const build = resolve(path, "../../..");
  const advice = existsSync(descriptionPath(build)) ? adviceOn(build, entries.length) : undefined;
  if (entries.length === 0) {
    throw new UsageError("The project has no fuzz targets.", {
      remedy: `${advice ? `${advice.replace(/^t/, "T")}\nOr declare` : "Declare"} some with bunny_add_fuzz_target or bunny_fuzz, or fuzz one executable by building fuzz-<name>.`,
    });
  }
  if (advice) console.log(printable(`Note: ${advice}`));
  return entries.map((entry) => {
    const [name, ...lines] = entry.split("\n");
    const values = (key: string): string[] =>
      lines.filter((line) => line.startsWith(`${key} `)).map((line) => line.slice(key.length + 1));
    return {
      name,
      program: values("program")[0],
      fuzzTarget: values("name")[0],
      onlyHarness: values("standing")[0] === "FOUND",
      harnessSource: values("source").find(Boolean),
      args: [...values("args"), ...moreArgs],
      seeds: values("seeds"),
      dictionaries: values("dictionaries"),
    };
  });
}
