import { isIP } from "node:net";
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

export function isFull(error: unknown): boolean {
  return /\bOOM command not allowed/.test(reasonOf(error));
}

/** An answer of the server's as an error with a remedy. Any other error stays as it is. */
export function explained(error: unknown, address: string): unknown {
  if (isFull(error)) {
    return new UsageError(`Redis at ${address} is full.`, {
      remedy:
        "Raise its maxmemory, or make the bundle or the corpus smaller. Submit again into the same folder to gather the rest.",
    });
  }
  if (!(error instanceof Error) || error.name !== "ReplyError") return error;
  return new UsageError(`Redis at ${address} refuses a command: ${error.message.replace(/\.?$/, ".")}`, {
    remedy: "Bunny needs the primary server, room on its disk, and an account that may run scripts and write keys.",
  });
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
  const { host: address, hostname, protocol } = new URL(url);
  // Shared hosts route by the name in the TLS greeting, which may not be an address.
  const hasName = protocol === "rediss:" && isIP(hostname.replace(/^\[(.*)\]$/, "$1")) === 0;
  const redis = new Client(url, {
    lazyConnect: true,
    ...(hasName && { tls: { servername: hostname } }),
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
  // An account may be denied INFO, and then any fault shows later.
  if (/^cluster_enabled:1/m.test(await redis.info("cluster").catch(() => ""))) {
    redis.disconnect();
    throw new UsageError(`Redis at ${address} runs in cluster mode, which Bunny's queue cannot use.`, {
      remedy: "Use a server with cluster-enabled no. One is enough for about twenty workers.",
    });
  }
  let isDown = false;
  redis.on("ready", () => (isDown = false));
  redis.on("reconnecting", () => {
    if (!isDown) warn(`Lost the connection to Redis at ${address}. Waiting for it to come back.`);
    isDown = true;
  });
  return { redis, bullmq, address };
}
