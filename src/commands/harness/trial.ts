import { execFile } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { allFilesOf } from "../../artifact/coverage.js";
import { packagePath } from "../../paths.js";
import type { SavedFinding } from "../../report/events.js";
import { headline } from "../../report/text.js";
import { OutputFolder } from "../../store/output-folder.js";

export interface TrialSettings {
  program: string;
  source: string;
  project: string;
  /** An empty one, which the caller removes. */
  folder: string;
  signal: AbortSignal;
}

export interface Trial {
  sites: number;
  /** The library's lines that ran, each as `path:line`. Code that uses the compiler's hooks has none. */
  lines: Set<string>;
  findings: SavedFinding[];
  error?: string;
  /** Whether its failures come whatever the input, or nearly. */
  failsAlways: boolean;
}

const SECONDS = 3;
const REPLAYED = 9;

/** In a process of its own, so that several can run at once, and in a folder of its own. */
function bunny(args: readonly string[], { program, folder, signal }: TrialSettings): Promise<string> {
  return new Promise((resolve) => {
    const words = [packagePath("dist/cli/bunny.js"), ...args, "--", program];
    const env = { ...process.env, GITHUB_ACTIONS: "", FUZZER: "" };
    execFile(process.execPath, words, { cwd: folder, env, signal, maxBuffer: Infinity }, (_, stdout) => {
      resolve(stdout);
    });
  });
}

/** Fuzzes a harness for a few seconds. */
export async function runTrial(settings: TrialSettings): Promise<Trial> {
  const { source, project, folder } = settings;
  mkdirSync(folder, { recursive: true });
  const out = new OutputFolder(join(folder, "out"));
  const flags = [
    "--time",
    `${SECONDS}s`,
    "--seed",
    "1",
    "--keep-going",
    "--project",
    project,
    "--harness-source",
    source,
  ];
  await bunny(["fuzz", ...flags, "--out", out.path], settings);
  const { sitesCovered = 0, executions = 0, repeatedFailures = 0, verdict } = out.readStats() ?? {};
  const findings = out.readFindings().filter(({ status }) => status === "failing");
  const files = allFilesOf(out.readCoverage() ?? { files: [] }).filter(({ path }) => path !== source);
  const lines = new Set(
    files.flatMap(({ path, lines }) => lines.flatMap(([line, runs]) => (runs > 0 ? `${path}:${line}` : []))),
  );

  // Only a few runs are checked for leaks while fuzzing, so their share has to be measured.
  const names = findings.some(({ kind }) => kind === "memory-leak") ? out.corpusNames().slice(0, REPLAYED) : [];
  const replayed =
    names.length > 0 ? await bunny(["replay", ...names.map((name) => join(out.corpus, name))], settings) : "";
  const leaking = Number(/(\d+) failed\.\n$/.exec(replayed)?.[1] ?? 0);
  const failsAlways =
    findings.length > 0 && (sitesCovered === 0 || 2 * repeatedFailures > executions || 2 * leaking > names.length);
  return {
    sites: sitesCovered,
    lines,
    findings,
    failsAlways,
    error: verdict ? verdict.error?.message : "its trial was cut short",
  };
}

/** Why a generated harness is itself to blame for what its trial found, if it is. */
export function faultOfHarness({ findings, failsAlways }: Trial, source: string, mayLeak: boolean): string | undefined {
  const isOwn = ({ kind, stack, input }: SavedFinding): boolean =>
    stack.at(0)?.file === source ||
    (kind === "memory-leak" ? mayLeak || input.length === 0 : /^(?:bad-free|alloc-dealloc-mismatch)$/.test(kind));
  const own = findings.find(isOwn) ?? (failsAlways ? findings.at(0) : undefined);
  return own && `it ${own.kind === "memory-leak" ? "leaks" : "fails"} through its own fault (${headline(own)})`;
}
