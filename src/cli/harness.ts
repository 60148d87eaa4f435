import { relative } from "node:path";
import type { Command } from "commander";
import type { Attempt, HarnessResult } from "../commands/harness/index.js";
import { UsageError } from "../errors.js";
import { counted, grouped, headline, printableLine, shellCommand } from "../report/text.js";
import { interruption } from "./front-end.js";

function say(line: string): void {
  console.log(printableLine(line));
}

function listKept(kept: readonly Attempt[]): void {
  const width = Math.max(...kept.map(({ name }) => name.length));
  say(`  ${"Sites".padStart(6)}  ${"Target".padEnd(width + 5)}  Source`);
  for (const { name, sources, trial } of kept) {
    say(`  ${grouped(trial?.sites ?? 0).padStart(6)}  fuzz-${name.padEnd(width)}  ${relative(".", sources[0])}`);
    for (const finding of trial?.findings ?? []) say(`          Its trial has already met ${headline(finding)}`);
  }
}

function listDropped({ attempts, untried }: HarnessResult): void {
  const byFlaw = new Map<string, string[]>();
  for (const { flaw, subject } of attempts)
    if (flaw !== undefined) byFlaw.set(flaw, [...(byFlaw.get(flaw) ?? []), subject]);
  if (byFlaw.size > 0) console.log("\nLeft out:");
  for (const [flaw, subjects] of byFlaw) say(`  ${[...new Set(subjects)].join(", ")}: ${flaw}`);
  if (untried > 0) say(`  ${counted(untried, "more function")} that take data, whose names promise less`);
}

async function harness(build: string, { all }: { all?: boolean }): Promise<void> {
  const { addHarnesses } = await import("../commands/harness/index.js");
  const result = await addHarnesses({ build, all, signal: interruption(), say });
  const kept = result.attempts.filter(({ flaw }) => flaw === undefined);
  if (kept.length > 0) console.log();
  if (kept.length > 0) listKept(kept);
  listDropped(result);
  if (kept.length === 0 && !result.hasOwnHarness) {
    throw new UsageError("No function was found that can safely be fuzzed as it is.", {
      remedy: "Write a harness by hand, and declare it with bunny_add_fuzz_target.",
    });
  }
  console.log();
  if (!result.hasGenerated)
    say("The project has harnesses of its own. To have more written from its headers, add --all.");
  if (kept.some(({ isGenerated }) => isGenerated))
    say("To keep a generated harness, copy it into the project and declare it with bunny_add_fuzz_target.");
  say(`Next: ${shellCommand(["cmake", "--build", build, "--target", "fuzz"])}`);
}

export function addHarnessCommand(program: Command): void {
  program
    .command("harness")
    .summary("give a CMake project fuzz targets, with no edit to it")
    .description(
      "Build the harnesses that a project has but does not compile. If it has none, write some from its public " +
        "headers, try each for a few seconds, and keep those that work. The build target fuzz then runs them.",
    )
    .argument("<build-folder>", "one that was configured with Bunny's toolchain file")
    .option("--all", "write harnesses even if the project has some of its own")
    .action(harness);
}
