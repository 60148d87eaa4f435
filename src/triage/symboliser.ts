import { execFile } from "node:child_process";
import { normalize } from "node:path";
import { promisify } from "node:util";
import which from "which";
import type { Frame } from "./stack.js";

/** The last comes with every gcc, but misses the calls that clang has inlined. Debian numbers LLVM's tools. */
const TOOLS = ["llvm-addr2line", ...Array.from({ length: 20 }, (_, age) => `llvm-addr2line-${30 - age}`), "addr2line"];
const TOOL_LIMIT_MS = 20_000;

/** For each address, its frames: more than one where calls were inlined, innermost first. */
function parseAnswers(output: string, module: string): Map<number, Frame[]> {
  const answers = new Map<number, Frame[]>();
  const lines = output.split("\n");
  let offset = 0;
  for (let index = 0; index + 1 < lines.length; index++) {
    if (/^0x[0-9a-f]+$/.test(lines[index])) {
      offset = Number(lines[index]);
      answers.set(offset, []);
      continue;
    }
    const frame: Frame = { module, offset };
    if (lines[index] !== "??") frame.function = lines[index];
    const place = /^(.+):([1-9]\d*)(?: \(discriminator \d+\))?$/.exec(lines[++index]);
    if (place && place[1] !== "??") Object.assign(frame, { file: normalize(place[1]), line: Number(place[2]) });
    answers.get(offset)?.push(frame);
  }
  return answers;
}

/** Finds the function, file and line of addresses, and remembers them: a shallow bug shows the same ones for ever. */
export class Symboliser {
  private tools: string[] | undefined;
  private readonly modules = new Map<string, Map<number, Frame[]>>();

  /** Once `signal` aborts, new addresses go without names. */
  constructor(private readonly signal?: AbortSignal) {}

  /** Looks up all of `frames` at once, so that `expand` can answer for them. */
  async learn(frames: readonly Frame[]): Promise<void> {
    for (const module of new Set(frames.flatMap((frame) => (frame.file === undefined ? frame.module : [])))) {
      const known = this.modules.get(module) ?? new Map<number, Frame[]>();
      this.modules.set(module, known);
      const offsets = frames
        .filter((frame) => frame.module === module && !known.has(frame.offset))
        .map((frame) => frame.offset);
      if (offsets.length === 0) continue;
      const answers = await this.ask(module, [...new Set(offsets)]);
      for (const offset of offsets) known.set(offset, answers.get(offset) ?? []);
    }
  }

  expand(frame: Frame): Frame[] {
    const frames = this.modules.get(frame.module)?.get(frame.offset) ?? [];
    return frames.length > 0 ? frames : [frame];
  }

  private async ask(module: string, offsets: number[]): Promise<Map<number, Frame[]>> {
    const args = ["-a", "-f", "-i", "-C", "-e", module, ...offsets.map((offset) => `0x${offset.toString(16)}`)];
    let answers = new Map<number, Frame[]>();
    this.tools ??= TOOLS.flatMap((tool) => which.sync(tool, { nothrow: true }) ?? []);
    for (const tool of this.tools) {
      // Without an answer the frames keep their module and offset, which is still enough to group them by.
      const result = await promisify(execFile)(tool, args, {
        timeout: TOOL_LIMIT_MS,
        signal: this.signal,
        maxBuffer: Infinity,
        env: { ...process.env, DEBUGINFOD_URLS: "" },
      }).catch(() => undefined);
      if (result) answers = parseAnswers(result.stdout, module);
      if (result?.stderr === "") break;
    }
    return answers;
  }
}
