import { type Command, InvalidArgumentError, Option } from "commander";
import type { ClassicOptions } from "../classic/campaign.js";
import { type Sizes, type Width, WIDTHS } from "../classic/settings.js";
import type { Endpoint } from "../execute/target.js";
import { socketOption } from "./target-options.js";
import { duration, wholeNumber, within } from "./values.js";

interface CustomValue {
  width: Width;
  value: number;
}

/** Commander names an option after its letter, unless it has a long name. */
export interface ClassicFlags
  extends
    Record<"s" | "x" | "a" | "O" | "E" | "Y" | "R" | "S" | "N" | "P" | "L" | "M", number>,
    Partial<
      Record<"n" | "g" | "8" | "r" | "z" | "k" | "q" | "uninstrumented" | "fork" | "resume" | "failOnFault", boolean>
    >,
    Partial<Record<"F" | "seed" | "time" | "runs", number>>,
    Partial<Record<Endpoint["kind"], Endpoint>> {
  i: string;
  o: string;
  inputFile?: string;
  B: Sizes;
  C: Sizes;
  X?: CustomValue[];
}

const MOST = "100000000";
const positive = within(wholeNumber, "1", MOST);
const count = within(wholeNumber, "0", MOST);
const milliseconds = (text: string): number => Math.min(count(text) || 60_000, 86_400_000);

function sizes(text: string): Sizes {
  const match = /^(\d+)(?:[+:](\d+))?$/.exec(text);
  const [most, step] = [Number(match?.[1]), Number(match?.[2] ?? 1)];
  if (!(step >= 1 && step <= most && most <= Number(MOST)))
    throw new InvalidArgumentError("Write a size such as 8, or a size and a step no larger than it, such as 16+4.");
  return { most, step };
}

function customValue(text: string, earlier: CustomValue[] = []): CustomValue[] {
  const match = /^(\d):([-+]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text);
  const width = WIDTHS.find((candidate) => candidate === Number(match?.[1]));
  if (!match || !width)
    throw new InvalidArgumentError("Write a width of 1, 2 or 4 and a value, such as 2:-1 or 4:0xfeed.");
  const magnitude = BigInt(match[3].replace(/^0(?=\d)/, "0o"));
  return [...earlier, { width, value: Number(BigInt.asIntN(32, match[2] === "-" ? -magnitude : magnitude)) }];
}

function once(text: string, earlier: string | undefined): string {
  if (earlier !== undefined) throw new InvalidArgumentError("Give this option only once.");
  return text;
}

const EIGHT: Sizes = { most: 8, step: 1 };

export function withClassicFlags(command: Command): Command {
  return command
    .optionsGroup("Folders:")
    .requiredOption("-i <folder>", "the input to start from: one file for each of its parts", once)
    .requiredOption("-o <folder>", "where BUNNY.log, cases and faults go", once)
    .optionsGroup("Delivery (default: stdin):")
    .option("-f, --input-file <path>", "write each input to this file", once)
    .addOption(socketOption("tcp", "-t"))
    .addOption(socketOption("udp", "-u"))
    .addOption(socketOption("listen", "-l"))
    .optionsGroup("Running:")
    .option("-s <ms>", "time a run may go without entering a function", milliseconds, 2000)
    .option("-x <ms>", "time a run may take", milliseconds, 5000)
    .option("-d, --uninstrumented", "accept a program that was not built with bunny-gcc, for one round")
    .option("-n", "finish a round in which a fault was found")
    .option("-a <count>", "keep a fault only if it happens again in this many reruns", count, 0)
    .option("-g", "ring the terminal's bell on a crash")
    .optionsGroup("Stages:")
    .addOption(new Option("-B <bits[+step]>", "longest run of bits to flip").argParser(sizes).default(EIGHT, "8+1"))
    .addOption(new Option("-C <bytes[+step]>", "largest block").argParser(sizes).default(EIGHT, "8+1"))
    .option("-O <bytes>", "farthest that a block moves", (text) => count(text) || 128, 8)
    .option("-X <width:value>", "an interesting value, in place of the built-in ones (repeatable)", customValue)
    .option("-8", "try all 256 values of a byte")
    .option("-Y <count>", "passes of random values", within(wholeNumber, "0", "1000000"), 8)
    .option("-R <count>", "trials in the random stages, 0 and 8", count, 4096)
    .option("-S <count>", "edits in each trial", count, 8)
    .option("-F <bytes>", "size that an input may grow to (default: twice the seed's)", positive)
    .option("-k", "run only stage 8, random stacking")
    .optionsGroup("Feedback:")
    .option("-N <count>", "new call paths queued in one round", positive, 32)
    .option("-P <count>", "new variations of values queued in one round", positive, 16)
    .option("-E <bytes>", "effector bytes for one value", positive, 10)
    .option("-L <count>", "calibration runs", within(wholeNumber, "1", "1000000"), 2)
    .option("-M <count>", "calls traced in full, in each thread of a run", positive, 200)
    .addOption(new Option("-r", "use finer classes of values").conflicts("z"))
    .option("-z", "ignore values, and follow call paths only")
    .option("-q", "take inputs from the queue at random")
    .optionsGroup("Unattended runs:")
    .option("--time <time>", "stop after this long", duration)
    .option("--runs <count>", "stop after this many runs", wholeNumber)
    .option("--seed <number>", "seed for random choices", within(wholeNumber, "0", "4294967295"))
    .option("--fork", "fork the program for each input, and never rerun its main in one process")
    .option("--resume", "go on with the queue that an earlier run left in the output folder")
    .option("--fail-on-fault", "exit with status 2 if a fault was found");
}

export function classicOptionsOf(flags: ClassicFlags): Omit<ClassicOptions, "program" | "signal"> {
  return {
    parts: flags.i,
    out: flags.o,
    inputFile: flags.inputFile,
    socket: flags.tcp ?? flags.udp ?? flags.listen,
    stallMs: flags.s,
    timeoutMs: flags.x,
    uninstrumented: flags.uninstrumented,
    requiredRepeats: flags.a,
    seed: flags.seed,
    timeMs: flags.time,
    runs: flags.runs,
    resume: flags.resume,
    fork: flags.fork,
    search: {
      flipLengths: flags.B,
      blockSizes: flags.C,
      displacement: flags.O,
      customValues: flags.X,
      allBytes: flags[8] ?? false,
      randomPasses: flags.Y,
      trials: flags.R,
      editsPerTrial: flags.S,
      maxLength: flags.F,
      valueClasses: flags.z ? "none" : flags.r ? "fine" : "coarse",
      effectorBytes: flags.E,
      pathsPerRound: flags.N,
      variationsPerRound: flags.P,
      calibrationRuns: flags.L,
      callLimit: flags.M,
      stackingOnly: flags.k ?? false,
      randomOrder: flags.q ?? false,
      finishRounds: flags.n ?? false,
    },
  };
}
