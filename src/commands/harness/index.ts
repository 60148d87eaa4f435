import { existsSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, extname, join, relative, resolve } from "node:path";
import { UsageError } from "../../errors.js";
import { type AddedHarness, AddedTargets } from "../../project/added-targets.js";
import { librariesOf, type Project, readProject } from "../../project/description.js";
import { HazardFinder } from "../../project/reach/hazards.js";
import { hasBuiltHarness, sourcesOfHarness, unbuiltHarnesses } from "../../project/shipped-harnesses.js";
import { counted } from "../../report/text.js";
import { lockFolder, withTemporaryFolder } from "../../store/files.js";
import { draftHarnesses } from "./drafts.js";
import { GeneratedFiles } from "./generated-files.js";
import { faultOfHarness, runTrial, type Trial } from "./trial.js";

export interface HarnessOptions {
  build: string;
  /** Write harnesses even if the project has some. */
  all?: boolean;
  signal: AbortSignal;
  say: (line: string) => void;
}

export interface Attempt extends AddedHarness {
  /** What it fuzzes, or where it came from. */
  subject: string;
  /** Only for one that has just been written, and may be thrown away. */
  draft?: { mayLeak: boolean };
  trial?: Trial;
  /** Why it is not kept. */
  flaw?: string;
}

export interface HarnessResult {
  /** Most coverage first. */
  attempts: Attempt[];
  hasOwnHarness: boolean;
  hasGenerated: boolean;
  /** Functions that take data, but promised too little to be tried. */
  untried: number;
}

const MOST_KEPT = 6;
/** A harness earns its share of the time with this part of the best one's coverage that no better one has. */
const LEAST_NOVELTY = 0.03;
/** The same where lines are not known, as a part of the best one's coverage outright. */
const LEAST_SHARE = 0.3;

async function inParallel<Item>(items: readonly Item[], work: (item: Item) => Promise<void>): Promise<void> {
  const queue = items.values();
  const worker = async (): Promise<void> => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: availableParallelism() }, worker));
}

function firstErrorOf({ name, sources }: AddedHarness, output: string): string {
  const lines = output.split("\n");
  const start = lines.findIndex(
    (line) => line.includes(basename(sources[0])) && /error|undefined|in function|multiple def/i.test(line),
  );
  const error =
    start < 0 ? undefined : lines.slice(start).find((line) => /error|undefined ref|multiple def/.test(line));
  return (
    error?.replace(/^.*?(?:error: |(?=undefined ref|multiple def))/, "").slice(0, 120) ??
    `build the target ${name} to see why`
  );
}

/** Marks the drafts that add too little to better harnesses. */
function dropNeedless(attempts: readonly Attempt[]): void {
  const covered = new Set<string>();
  const kept: Attempt[] = [];
  const working = attempts
    .filter(({ flaw }) => flaw === undefined)
    .sort((a, b) => Number(!!a.draft) - Number(!!b.draft));
  const best = {
    sites: Math.max(...working.map(({ trial }) => trial?.sites ?? 0)),
    lines: Math.max(...working.map(({ trial }) => trial?.lines.size ?? 0)),
  };
  for (const attempt of working) {
    const { lines = new Set<string>(), sites = 0, findings = [] } = attempt.trial ?? {};
    const isNovel =
      lines.size > 0
        ? [...lines].filter((line) => !covered.has(line)).length > LEAST_NOVELTY * best.lines
        : sites >= LEAST_SHARE * best.sites && !kept.some(({ subject }) => subject === attempt.subject);
    const isFirstToFind = findings.some(
      ({ id }) => !kept.some(({ trial }) => trial?.findings.some((other) => other.id === id)),
    );
    if (attempt.draft && !isFirstToFind && (!isNovel || kept.filter(({ draft }) => draft).length >= MOST_KEPT)) {
      attempt.flaw = "it adds little to the others";
      continue;
    }
    kept.push(attempt);
    for (const line of lines) covered.add(line);
  }
}

class Search {
  private readonly attempts: Attempt[] = [];
  private readonly targets: AddedTargets;
  private readonly hazards = new HazardFinder();

  constructor(
    private readonly project: Project,
    private readonly options: HarnessOptions,
    private readonly temporary: string,
  ) {
    this.targets = new AddedTargets(project, options.signal);
  }

  async run(): Promise<HarnessResult> {
    const { project, targets, attempts, options } = this;
    const files = new GeneratedFiles(targets.generatedFolder);
    const edited = files.clear();
    const existing = (path: string, isGenerated: boolean): Attempt =>
      this.add(basename(path, extname(path)), {
        sources: isGenerated ? [path] : sourcesOfHarness(path, project),
        isGenerated,
        subject: isGenerated ? "your edited copy" : relative(project.root, path),
      });
    const shipped = unbuiltHarnesses(project).map((path) => existing(path, false));
    if (shipped.length > 0)
      options.say(`Building and trying ${counted(shipped.length, "harness file")} of the project's...`);
    await this.try(shipped);

    const hasOwnHarness = hasBuiltHarness(project);
    const hasGenerated =
      options.all === true || edited.length > 0 || (!hasOwnHarness && shipped.every(({ flaw }) => flaw !== undefined));
    let untried = 0;
    if (hasGenerated) {
      options.say("Building the libraries, and reading their headers...");
      const { candidates, left } = await draftHarnesses(project, targets);
      const batch = edited.map((path) => existing(path, true));
      for (const { name, subject, isCxx, text, mayLeak } of candidates) {
        const attempt = this.add(name, { sources: [], isGenerated: true, subject, draft: { mayLeak } });
        attempt.sources.push(files.write(`${attempt.name}.${isCxx ? "cc" : "c"}`, text));
        batch.push(attempt);
      }
      options.say(`Building and trying ${counted(batch.length, "draft")}...`);
      await this.try(batch);
      untried = left;
    }
    attempts.sort((a, b) => (b.trial?.sites ?? 0) - (a.trial?.sites ?? 0));
    dropNeedless(attempts);
    for (const attempt of attempts.filter(({ flaw }) => flaw !== undefined)) {
      rmSync(targets.programOf(attempt), { force: true });
      if (attempt.draft) files.remove(attempt.sources[0]);
    }
    await targets.keep(attempts.filter(({ flaw }) => flaw === undefined));
    return { attempts, hasOwnHarness, hasGenerated, untried };
  }

  private add(wanted: string, rest: Omit<Attempt, "name">): Attempt {
    const stem = wanted
      .replaceAll(/[^\w.+-]/g, "_")
      .replace(/^(?:all|clean|test|install|help|package|fuzz)$/, "$&_harness");
    let name = stem;
    for (let number = 2; this.attempts.some((other) => other.name === name); number++) name = `${stem}_${number}`;
    const attempt = { name, ...rest };
    this.attempts.push(attempt);
    return attempt;
  }

  private async try(batch: readonly Attempt[]): Promise<void> {
    const { targets, project, options } = this;
    if (batch.length === 0) return;
    for (const attempt of batch) rmSync(targets.programOf(attempt), { force: true });
    const output = await targets.tryHarnesses(batch);
    await inParallel(batch, async (attempt) => {
      const [program, [source], { draft }] = [targets.programOf(attempt), attempt.sources, attempt];
      options.signal.throwIfAborted();
      attempt.flaw = !existsSync(program)
        ? `it does not build: ${firstErrorOf(attempt, output)}`
        : draft && (await this.hazards.find(program));
      if (attempt.flaw !== undefined) return;
      const folder = join(this.temporary, attempt.name);
      const trial = (attempt.trial = await runTrial({
        program,
        source,
        project: project.root,
        folder,
        signal: options.signal,
      }));
      attempt.flaw = trial.error?.split(/ It wrote:|\n/)[0] ?? (draft && faultOfHarness(trial, source, draft.mayLeak));
    });
    options.signal.throwIfAborted();
  }
}

/** Gives a configured project fuzz targets: the harnesses that it has but does not build, or else new ones. */
export async function addHarnesses(options: HarnessOptions): Promise<HarnessResult> {
  const build = resolve(options.build);
  const project = readProject(build);
  if (librariesOf(project).length === 0 && unbuiltHarnesses(project).length === 0)
    throw new UsageError("The project builds no library to write a harness for.", {
      remedy: "Fuzz one of its programs by building fuzz-<name>, or declare a harness with bunny_add_fuzz_target.",
    });
  const unlock = lockFolder(build);
  if (!unlock) throw new UsageError(`Another bunny harness is at work in ${build}.`, { remedy: "Wait for it to end." });
  try {
    return await withTemporaryFolder((temporary) => new Search(project, options, temporary).run());
  } catch (cause) {
    if (!options.signal.aborted) throw cause;
    throw new UsageError("It was interrupted, and has added no harness.", { remedy: "Run it again.", cause });
  } finally {
    unlock();
  }
}
