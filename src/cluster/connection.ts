import type * as BullMQ from "bullmq";
import type { Redis } from "ioredis";
import { reasonOf, UsageError } from "../errors.js";

export const QUEUE_NAME = "bunny-slices";

export interface Connection {
  redis: Redis;
  bullmq: typeof BullMQ;
  /** Its host and port, which are all of the URL that is ever shown. */
  address: string;
}

const LONGEST_RETRY_MS = 2_000;

async function loadPackages(): Promise<[typeof BullMQ, typeof Redis]> {
  try {
    const [bullmq, { Redis }] = await Promise.all([import("bullmq"), import("ioredis")]);
    return [bullmq, Redis];
  } catch (cause) {
    throw new UsageError("Fuzzing on many machines needs two packages that Bunny does not install by itself.", {
      remedy: "Install them beside it: npm install bullmq ioredis",
      cause,
    });
  }
}

/** Fails if the server cannot be reached now. Later, commands wait for it to come back. */
export async function connect(url: string, warn: (message: string) => void): Promise<Connection> {
  const [bullmq, Client] = await loadPackages();
  if (!/^rediss?:\/\/[^/]/.test(url) || !URL.canParse(url) || !/^(?:\/\d*)?$/.test(new URL(url).pathname)) {
    throw new UsageError("The value of --redis is not the URL of a Redis server.", {
      remedy:
        "Write redis://HOST:PORT, or rediss://:PASSWORD@HOST:PORT for TLS and a password. Percent-encode any / ? # or @ in the password.",
    });
  }
  const address = new URL(url).host;
  const redis = new Client(url, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: (tries) => Math.min(tries * 100, LONGEST_RETRY_MS),
  });
  // Only an error's message may be shown: the rest of it can hold the command that sent the password.
  const failure = new Promise<never>((_, reject) => redis.on("error", reject));
  try {
    await Promise.race([redis.connect().then(() => redis.ping()), failure]);
  } catch (error) {
    redis.disconnect();
    throw new UsageError(
      `Cannot use Redis at ${address}: ${reasonOf(error).replace(/\.$/, "") || ((error as NodeJS.ErrnoException).code ?? "")}.`,
      {
        remedy:
          "Check the address and the password. For TLS write rediss://, and name a private authority's certificate in NODE_EXTRA_CA_CERTS.",
      },
    );
  }
  let isDown = false;
  redis.on("ready", () => (isDown = false));
  redis.on("reconnecting", () => {
    if (!isDown) warn(`Lost the connection to Redis at ${address}. Waiting for it to come back.`);
    isDown = true;
  });
  return { redis, bullmq, address };
}
