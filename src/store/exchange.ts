import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { LONGEST_INPUT } from "../execute/batch.js";
import { removePartials, writeResult } from "./files.js";
import { type NamedInput, nameOfInput } from "./input-files.js";

/** A place where a campaign trades inputs with other fuzzers. */
export interface Exchange {
  /** What has arrived since the last call. */
  collect(): Uint8Array[];
  publish(inputs: readonly NamedInput[]): void;
}

/** Peers write their files in place, so one that is younger than this may be incomplete. */
const SETTLED_AFTER_MS = 200;
const MOST_AT_ONCE = { files: 5000, bytes: 64 << 20 };

/** Reads the files that appear in some folders, each once. */
class Inbox {
  private readonly seen = new Set<string>();

  markSeen(path: string): void {
    this.seen.add(path);
  }

  collect(folders: readonly string[], isOwn: (name: string) => boolean): Uint8Array[] {
    const inputs: Uint8Array[] = [];
    let bytes = 0;
    for (const folder of folders) {
      for (const name of existsSync(folder) ? readdirSync(folder) : []) {
        const path = `${folder}/${name}`;
        if (name.startsWith(".") || this.seen.has(path) || isOwn(name)) continue;
        if (inputs.length >= MOST_AT_ONCE.files || bytes >= MOST_AT_ONCE.bytes) return inputs;
        try {
          const status = statSync(path);
          if (Math.abs(Date.now() - status.mtimeMs) < SETTLED_AFTER_MS) continue;
          this.seen.add(path);
          if (!status.isFile() || status.size > LONGEST_INPUT) continue;
          inputs.push(readFileSync(path));
          bytes += status.size;
        } catch {
          // The peer has replaced it with a shorter one.
        }
      }
    }
    return inputs;
  }
}

function prepare(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    removePartials(folder);
  } catch (cause) {
    throw new UsageError(`Cannot use ${folder} to trade inputs: ${reasonOf(cause)}.`, {
      remedy: "Name a folder that can be written to.",
      cause,
    });
  }
}

/** A flat folder, such as the corpus of a running libFuzzer. Nothing in it is ever removed. */
export function folderExchange(folder: string): Exchange {
  const inbox = new Inbox();
  prepare(folder);
  return {
    collect: () => inbox.collect([folder], () => false),
    publish(inputs): void {
      for (const { name, data } of inputs) {
        const path = `${folder}/${name}`;
        inbox.markSeen(path);
        if (!existsSync(path)) writeResult(path, data);
      }
    },
  };
}

/** The campaign's own corpus folder, which other campaigns write to as well. */
export function sharedCorpus(folder: string, isOwn: (name: string) => boolean): Exchange {
  const inbox = new Inbox();
  return { collect: () => inbox.collect([folder], isOwn), publish: () => undefined };
}

/** The folder that AFL++ was given with -o. It reads a queue whose numbers start at zero and have no gaps. */
export function aflExchange(folder: string): Exchange {
  const inbox = new Inbox();
  const queue = join(folder, "bunny", "queue");
  prepare(queue);
  const published = new Set(readdirSync(queue).flatMap((name) => /^id:\d+,sha1:(\w+)$/.exec(name)?.[1] ?? []));
  const peers = (): string[] =>
    readdirSync(folder).flatMap((name) => (name === "bunny" ? [] : join(folder, name, "queue")));
  const imported = new Set<string>();
  return {
    collect(): Uint8Array[] {
      const inputs = inbox.collect(peers(), (name) => name.includes(",sync:bunny,"));
      for (const input of inputs) imported.add(nameOfInput(input));
      return inputs;
    },
    publish(inputs): void {
      for (const { name, data } of inputs) {
        if (published.has(name) || imported.has(name) || data.length === 0) continue;
        writeResult(join(queue, `id:${String(published.size).padStart(6, "0")},sha1:${name}`), data);
        published.add(name);
      }
    },
  };
}
