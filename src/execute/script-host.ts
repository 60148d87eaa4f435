// The process that runs a JavaScript target: script-host.js TARGET [ARGS]. Its native half is runtime/entry/script/host.c.
import { execFileSync } from "node:child_process";
import { readFileSync, writeSync } from "node:fs";
import { constants } from "node:os";
import { setImmediate } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { inspect } from "node:util";
import { nativePath } from "../native.js";
import { keepDebuggerShut } from "../no-debugger.js";

interface Host {
  serve(): void;
  /** Sleeps until there is an input. */
  begin(): Buffer;
  end(result: number): void;
  /** Marks the running input as failed. */
  fail(): void;
  restart(command: Buffer): never;
}

interface ScriptTarget {
  fuzz?: (data: Buffer) => unknown;
  init?: () => unknown;
  default?: ScriptTarget;
}

/** Finalizers, and so the native memory of dead objects, wait for a turn of the event loop. */
const RUNS_PER_TURN = 512;
const FRAME = /^ +at (?:async )?(?:(.+?) \()?((?:file:\/\/)?\/.+):(\d+):\d+\)?$/;

function loadHost(): Host {
  const module = { exports: {} };
  process.dlopen(
    module,
    nativePath("bunny-script-host.node"),
    constants.dlopen.RTLD_NOW | constants.dlopen.RTLD_GLOBAL,
  );
  return module.exports as Host;
}

/** The AddressSanitizer that an addon needs. gcc's is named in the file; clang leaves its own for the program to bring. */
function sanitizerOf(addonPath: string): string | undefined {
  const text = readFileSync(addonPath, "latin1");
  if (!text.includes("\0__asan_init\0")) return undefined;
  const library = `libclang_rt.asan-${process.arch === "arm64" ? "aarch64" : "x86_64"}.so`;
  return (
    /\0(libasan\.so[.\d]*)\0/.exec(text)?.[1] ??
    execFileSync(process.env.BUNNY_CC ?? "clang", [`-print-file-name=${library}`], { encoding: "utf8" }).trim()
  );
}

/** AddressSanitizer works only as the first library of a process, so Node starts again once an addon turns out to need it. */
function preloadOnDemand(host: Host): void {
  const dlopen = process.dlopen.bind(process);
  process.dlopen = (...args): void => {
    const sanitizer = process.env.LD_PRELOAD?.includes("asan") ? undefined : sanitizerOf(args[1]);
    if (sanitizer !== undefined) {
      process.env.LD_PRELOAD = [sanitizer, process.env.LD_PRELOAD].filter(Boolean).join(":");
      host.restart(Buffer.from(`${[process.execPath, ...process.execArgv, ...originalArguments].join("\0")}\0`));
    }
    dlopen(...args);
  };
}

/** In the form that src/triage/report-parser.ts reads. */
function report(thrown: unknown): void {
  const isError = thrown instanceof Error;
  const frames = (isError ? (thrown.stack ?? "") : "").split("\n").flatMap((line) => {
    const match = FRAME.exec(line);
    if (!match || match[2] === import.meta.url) return [];
    const file = match[2].startsWith("file:") ? fileURLToPath(match[2]) : match[2];
    return `${match.at(1)?.replace(/^(?:Object|Module)\./, "") ?? "<anonymous>"} [${file}:${match[3]}]`;
  });
  const summary = (isError ? `${thrown.name}: ${thrown.message}` : inspect(thrown)).replaceAll("\n", " ");
  const stack = frames.map((frame, depth) => `    #${depth} script ${frame}\n`).join("");
  writeSync(2, `\n==${process.pid}==ERROR: Bunny: uncaught ${summary}\n${stack}`);
}

async function loadTarget(path: string): Promise<(data: Buffer) => unknown> {
  const exported = (await import(pathToFileURL(path).href)) as ScriptTarget;
  const target = exported.fuzz ? exported : exported.default;
  if (typeof target?.fuzz !== "function") {
    console.error(`${path} must export a function fuzz(data).`);
    process.exit(1);
  }
  await target.init?.();
  return target.fuzz.bind(target);
}

async function serve(host: Host, fuzz: (data: Buffer) => unknown): Promise<never> {
  process.on("uncaughtException", (thrown) => {
    report(thrown);
    host.fail();
  });
  host.serve();
  // A promise that never settles is a hang, not a reason for Node to exit.
  setInterval(() => undefined, 2 ** 30);
  for (let runs = 1; ; runs++) {
    let result: unknown;
    try {
      result = fuzz(host.begin());
      if (result instanceof Promise) result = await result;
    } catch (thrown) {
      report(thrown);
      host.fail();
    }
    if (runs % RUNS_PER_TURN === 1) await setImmediate();
    host.end(result === 1 || result === -1 ? -1 : 0);
  }
}

keepDebuggerShut();
const originalArguments = process.argv.slice(1);
// The target sees the arguments that it would if Node ran it directly.
process.argv.splice(1, 1);
Error.stackTraceLimit = 64;
const runtime = loadHost();
preloadOnDemand(runtime);
await serve(runtime, await loadTarget(process.argv[1]));
