import { createHash } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { gunzipSync, gzipSync } from "node:zlib";
import type { Redis } from "ioredis";
import type { FuzzOptions } from "../campaign/options.js";
import type { Coverage, SavedFinding, Start, Stats } from "../report/events.js";
import { parseRecord, recordOf } from "../store/finding-files.js";
import { type NamedInput, nameOfInput } from "../store/input-files.js";

/** Of all that is in Redis. A worker refuses a slice from a newer one. */
export const CLUSTER_VERSION = 1;

/** The data of a job in the queue. */
export interface Slice {
  formatVersion: number;
  campaign: string;
  index: number;
  options: Pick<
    FuzzOptions,
    "timeMs" | "seed" | "maxLength" | "keepGoing" | "timeoutMs" | "memoryLimitBytes" | "fuzzTarget"
  >;
}

export interface SliceStatus {
  state: "running" | "done";
  start?: Start;
  stats?: Stats;
  warnings: string[];
  /** Those of its verdict. */
  doubts?: string[];
  error?: { message: string; remedy: string };
}

const PARTS = ["state", "bundle", "inputs", "order", "earlier", "findings", "slices", "coverage"] as const;
const CHUNK_BYTES = 4 << 20;
const BATCH = { inputs: 500, bytes: 8 << 20 };
/** If the submitter vanishes, workers stop after the first, and what they found waits for it until the second. */
const SECONDS_TO_LIVE = { state: 600, rest: 7 * 86_400 };

/** A name goes into the order exactly when its input is first stored, so each input reaches each reader once. */
const ADD_INPUTS = `for i = 1, #ARGV, 2 do
  if redis.call("HSETNX", KEYS[1], ARGV[i], ARGV[i + 1]) == 1 then redis.call("RPUSH", KEYS[2], ARGV[i]) end
end`;

function encodeFinding(finding: SavedFinding): string {
  const inputs = [finding.input, finding.originalInput, ...finding.preceding];
  return JSON.stringify([recordOf(finding), ...inputs.map((input) => Buffer.from(input).toString("base64"))]);
}

function decodeFinding(text: string): SavedFinding {
  const [record, ...encoded] = JSON.parse(text) as string[];
  const [input, originalInput, ...preceding] = encoded.map((part) => Buffer.from(part, "base64"));
  return { ...parseRecord(record), folder: "", input, originalInput, preceding };
}

/** What the submitter and the workers of one campaign share. Every write can be repeated without harm. */
export class CampaignStore {
  private readonly known = new Set<string>();
  private cursor = 0;
  private readonly rewind = (): void => {
    // A server that has restarted may have lost its last second.
    this.cursor = 0;
  };

  constructor(
    private readonly redis: Redis,
    readonly id: string,
  ) {
    redis.on("ready", this.rewind);
  }

  close(): void {
    this.redis.off("ready", this.rewind);
  }

  async state(): Promise<string | null> {
    return this.redis.get(this.key("state"));
  }

  async keepRunning(): Promise<void> {
    await this.redis.set(this.key("state"), "running", "EX", SECONDS_TO_LIVE.state);
    await this.renew();
  }

  /** By removing the state, which a full server still allows. */
  async stop(): Promise<void> {
    await this.redis.unlink(this.key("state"));
    await this.renew();
  }

  async renew(): Promise<void> {
    await Promise.all(
      PARTS.filter((part) => part !== "state").map((part) => this.redis.expire(this.key(part), SECONDS_TO_LIVE.rest)),
    );
  }

  async hasBundle(): Promise<boolean> {
    return (await this.redis.exists(this.key("bundle"))) === 1;
  }

  async remove(): Promise<void> {
    await this.redis.unlink(...PARTS.map((part) => this.key(part)));
  }

  async uploadBundle(path: string): Promise<void> {
    let index = 0;
    for await (const chunk of createReadStream(path, { highWaterMark: CHUNK_BYTES }))
      await this.redis.hset(this.key("bundle"), index++, chunk as Buffer);
  }

  async downloadBundle(path: string): Promise<void> {
    const [redis, key] = [this.redis, this.key("bundle")];
    await pipeline(async function* () {
      for (let index = 0, chunk; (chunk = await redis.hgetBuffer(key, String(index))); index++) yield chunk;
    }, createWriteStream(path));
  }

  async addInputs(inputs: Iterable<NamedInput>): Promise<void> {
    const batch = new Map<string, Buffer>();
    let bytes = 0;
    const send = async (): Promise<void> => {
      if (batch.size > 0)
        await this.redis.eval(ADD_INPUTS, 2, this.key("inputs"), this.key("order"), ...[...batch].flat());
      for (const name of batch.keys()) this.known.add(name);
      batch.clear();
      bytes = 0;
    };
    for (const { name, data } of inputs) {
      if (this.known.has(name)) continue;
      batch.set(name, Buffer.from(data));
      if ((bytes += data.length) >= BATCH.bytes || batch.size >= BATCH.inputs) await send();
    }
    await send();
  }

  /** Those that others have added since the last call. */
  async *newInputs(): AsyncGenerator<NamedInput> {
    for (
      let names;
      (names = await this.redis.lrange(this.key("order"), this.cursor, this.cursor + BATCH.inputs - 1)).length > 0;
    ) {
      this.cursor += names.length;
      const wanted = names.filter((name) => !this.known.has(name));
      const found = wanted.length > 0 ? await this.redis.hmgetBuffer(this.key("inputs"), ...wanted) : [];
      for (const name of wanted) this.known.add(name);
      // It becomes a file's name, so it is worked out again here.
      for (const data of found) if (data) yield { name: nameOfInput(data), data };
      if (names.length < BATCH.inputs) return;
    }
  }

  /** `stage` is the finding's status, or "draft" for one that triage has not finished with. The first account of each stays. */
  async addFinding(part: "earlier" | "findings", finding: SavedFinding, stage: string = finding.status): Promise<void> {
    await this.redis.hsetnx(this.key(part), `${stage} ${finding.id}`, encodeFinding(finding));
  }

  /** Adds what it returns to `seen`. */
  async findings(
    part: "earlier" | "findings",
    seen = new Set<string>(),
  ): Promise<{ isDraft: boolean; finding: SavedFinding }[]> {
    const fields = (await this.redis.hkeys(this.key(part))).filter((field) => !seen.has(field)).sort();
    const texts = fields.length > 0 ? await this.redis.hmget(this.key(part), ...fields) : [];
    return fields.flatMap((field, index) => {
      const text = texts[index];
      seen.add(field);
      return text === null ? [] : { isDraft: field.startsWith("draft"), finding: decodeFinding(text) };
    });
  }

  async setSlice(index: number, status: SliceStatus): Promise<void> {
    await this.redis.hset(this.key("slices"), index, JSON.stringify(status));
  }

  async slices(indices: readonly number[]): Promise<(SliceStatus | undefined)[]> {
    const texts = indices.length > 0 ? await this.redis.hmget(this.key("slices"), ...indices.map(String)) : [];
    return texts.map((text) => (text === null ? undefined : (JSON.parse(text) as SliceStatus)));
  }

  /** Each worker's latest takes in all its earlier ones. */
  async setCoverage(worker: string, coverage: Coverage): Promise<void> {
    await this.redis.hset(
      this.key("coverage"),
      createHash("sha1").update(worker).digest("hex"),
      gzipSync(JSON.stringify(coverage)),
    );
  }

  async coverages(): Promise<Coverage[]> {
    return (await this.redis.hvalsBuffer(this.key("coverage"))).map(
      (packed) => JSON.parse(gunzipSync(packed).toString()) as Coverage,
    );
  }

  private key(part: (typeof PARTS)[number]): string {
    return `bunny:{${this.id}}:${part}`;
  }
}
