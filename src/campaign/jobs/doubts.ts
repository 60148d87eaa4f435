// Signs that a campaign ran, but tested little. None is proof, so each is a warning.
import { UntestedError } from "../../errors.js";
import { PROTOCOL } from "../../execute/addon.js";
import type { Executor } from "../../execute/executor.js";
import { sanitizersOf } from "../../execute/sanitizers.js";
import { grouped } from "../../report/text.js";

export interface Tally {
  executions: number;
  /** The counters that accepted runs have reached. */
  covered: readonly number[];
  timeouts: number;
  /** Whether the campaign has had all the time that it was given, rather than a count of runs. */
  wasTimed: boolean;
}

/** Fewer runs than this say too little, unless they took the campaign's whole time. */
const TELLING_RUNS = { counted: 1_000, timed: 100 };
const NEARLY_ALL = 0.98;
const HARDLY_ANY = 0.01;
/** A check of a length and a checksum has about this many branches that inputs can steer. */
const FEW_BRANCHES = 12;
const HARNESS = "LLVMFuzzerTestOneInput";

/** The part of the sampled runs that reached a counter. */
function shareOf({ memory }: Executor, counter: number): number {
  return memory.hits[counter] / Math.max(memory.get("sampled_runs"), 1);
}

function isFlat({ memory }: Executor, covered: readonly number[]): boolean {
  const sampled = memory.get("sampled_runs");
  return covered.every((counter) => memory.hits[counter] === sampled);
}

/** The way out that most runs take: a busy branch, followed in its function by the most that hardly any run reaches. */
function barrierOf(executor: Executor, covered: readonly number[]): string | undefined {
  const { counters, files } = executor.artifact;
  const codeBehind = (counter: number): number => {
    let next = counter + 1;
    while (counters[next]?.function === counters[counter]?.function && shareOf(executor, next) < HARDLY_ANY) next++;
    return next - counter - 1;
  };
  const [barrier] = covered
    .filter(
      (counter) =>
        (counters[counter]?.decision ?? -1) >= 0 && shareOf(executor, counter) > 0.25 && codeBehind(counter) > 0,
    )
    .sort((a, b) => codeBehind(b) - codeBehind(a))
    .map((counter) => counters[counter]);
  return barrier && `${files[barrier.file]}:${barrier.line}`;
}

function doubtOfDepth(executor: Executor, covered: readonly number[]): string | undefined {
  const { artifact } = executor;
  if (artifact.unitCount === 0) return undefined;
  if (isFlat(executor, covered))
    return "No input changed the coverage. Either the program ignores its input, or the code that reads it was not built with Bunny.";
  const common = covered.map((counter) => shareOf(executor, counter)).filter((share) => share >= HARDLY_ANY);
  const steered = common.filter((share) => share < NEARLY_ALL).length;
  const behind = artifact.estimatedSiteCount - common.length;
  if (steered > FEW_BRANCHES || behind < Math.max(FEW_BRANCHES, 3 * steered)) return undefined;
  const barrier = barrierOf(executor, covered);
  return (
    `Nearly every run ends early${barrier === undefined ? "" : `, probably at ${barrier}`}, and the code behind is hardly tested. ` +
    "Add a seed that gets further, or leave that check out of the fuzzing build."
  );
}

/** Whether the program has a harness, but a main of its own that has never called it. */
function neglectsHarness({ isHarness, artifact, memory }: Executor): boolean {
  const harness = isHarness ? -1 : artifact.functions.findIndex(({ name }) => name === HARNESS);
  return (
    harness >= 0 && !artifact.counters.some((site, counter) => site?.function === harness && memory.runsOf(counter) > 0)
  );
}

/** Throws if such a main has done nothing else either. */
export function requireHarnessCall(executor: Executor, covered: readonly number[]): void {
  const { counters, functions } = executor.artifact;
  const isInMain = (counter: number): boolean => functions.at(counters[counter]?.function ?? Infinity)?.name === "main";
  if (!covered.every(isInMain) || !neglectsHarness(executor)) return;
  throw new UntestedError(
    `The main of ${executor.target.program} never called its ${HARNESS}, so nothing was tested.`,
    {
      remedy: "Give it the arguments that make it do so, or link the harness without that main.",
    },
  );
}

export function doubtsOf(executor: Executor, { executions, covered, timeouts, wasTimed }: Tally): string[] {
  const { memory } = executor;
  const doubts: (string | false | undefined)[] = [
    timeouts > 2 &&
      timeouts * 10 > executions &&
      `${grouped(timeouts)} of ${grouped(executions)} runs timed out. Raise --timeout, if they are only slow.`,
    sanitizersOf(executor)?.includes("address") &&
      memory.get("is_heap_watched") === 0 &&
      "The program has a malloc of its own, so AddressSanitizer sees no error on the heap. Leave the allocator out of the fuzzing build, or accept that with BUNNY_SANITIZE=none.",
  ];
  if (executions >= (wasTimed ? TELLING_RUNS.timed : TELLING_RUNS.counted)) {
    const accepted = executions - memory.get("rejected_runs");
    const isJudged = memory.get("sampled_runs") * PROTOCOL.SAMPLE_EVERY >= TELLING_RUNS.timed / 2;
    doubts.push(
      accepted < executions * HARDLY_ANY
        ? "The harness rejected nearly every input, by returning other than 0. Return 0 even for one that the parser refuses."
        : isJudged && doubtOfDepth(executor, covered),
      neglectsHarness(executor) && `The program's main never called its ${HARNESS}.`,
    );
  }
  return doubts.filter((doubt) => typeof doubt === "string");
}
