import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../dist/paths.js";
import { BUNNY, run } from "./index.js";

export const BUNNY_MAIN = packagePath("dist/cli/bunny-main.js");

/** Flags that leave only single-bit flips, deletions, and one-byte block moves to a neighbour. */
export const FEW_RUNS = "-B 1 -X 4:0 -Y 0 -C 1 -O 1 -R 0";

/** A new folder in `folder` that holds `parts`; a string stands for a single part. */
export function partsFolder(folder, parts) {
  const path = mkdtempSync(join(folder, "in-"));
  for (const [name, content] of Object.entries(typeof parts === "string" ? { seed: parts } : parts))
    writeFileSync(join(path, name), content, "latin1");
  return path;
}

function saved(out, kind) {
  const inside = (folder) => readdirSync(folder).map((name) => join(folder, name));
  return inside(out)
    .filter((group) => group.startsWith(join(out, kind)))
    .flatMap(inside)
    .map((folder) => {
      const names = readdirSync(folder).filter((name) => !name.startsWith("."));
      const parts = Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), "latin1")]));
      const record = join(folder, ".finding.json");
      return { folder, parts, ...(existsSync(record) && JSON.parse(readFileSync(record, "utf8"))) };
    });
}

/** Runs bunny-main in the program's folder, and reads back its totals, cases and faults. */
export function bunnyMain({ folder, program }, seed, flags, { args = [], out } = {}) {
  out ??= mkdtempSync(join(folder, "out-"));
  mkdirSync(out, { recursive: true });
  const words = ["-i", partsFolder(folder, seed), "-o", out, "--seed", "1", ...flags.split(" ").filter(Boolean)];
  const result = run(process.execPath, [BUNNY_MAIN, ...words, program, ...args], { cwd: folder, timeout: 240_000 });
  const totals = result.stdout.slice(result.stdout.lastIndexOf("\n+++")).matchAll(/^ {2}(\w+) +: (\d+)/gm);
  const stages = result.stdout.split("\nRound ")[1]?.matchAll(/Stage (\d) .*: ([\d,]+) run/g) ?? [];
  return {
    status: result.status,
    output: result.output,
    ...Object.fromEntries([...totals].map(([, name, value]) => [name.toLowerCase(), Number(value)])),
    /** Runs in each stage of the first round. */
    stages: Object.fromEntries([...stages].map(([, stage, runs]) => [stage, Number(runs.replaceAll(",", ""))])),
    out,
    cases: saved(out, "case"),
    faults: saved(out, "FAULT"),
  };
}

/** Runs a replay command as printed, with this checkout in place of npx. */
export function runReplayCommand(command, cwd) {
  const env = { NODE: process.execPath, BUNNY };
  return run("sh", ["-c", command.replace(/^npx bunny/, '"$NODE" "$BUNNY"')], { cwd, env });
}
