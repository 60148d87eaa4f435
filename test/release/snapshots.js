// Folders and Redis databases as plain data, with one character for each byte.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export function snapshotOf(folder) {
  const names = readdirSync(folder, { recursive: true }).sort();
  return Object.fromEntries(
    names.flatMap((name) =>
      statSync(join(folder, name)).isFile() ? [[name, readFileSync(join(folder, name), "latin1")]] : [],
    ),
  );
}

export function restoreFolder(folder, snapshot) {
  for (const [name, content] of Object.entries(snapshot)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content, "latin1");
  }
  return folder;
}

/** The inputs of a snapshot, in its corpus and its findings, that `folder` lacks or has changed. */
export function lostInputs(snapshot, folder) {
  const isKept = (name) =>
    existsSync(join(folder, name)) && readFileSync(join(folder, name), "latin1") === snapshot[name];
  return Object.keys(snapshot).filter((name) => /^corpus\/|\/input|\/preceding\//.test(name) && !isKept(name));
}

const TYPES = {
  string: { read: ["get"], write: "set" },
  hash: { read: ["hgetall"], write: "hset" },
  list: { read: ["lrange", 0, -1], write: "rpush" },
  set: { read: ["smembers"], write: "sadd" },
  zset: { read: ["zrange", 0, -1, "withscores"], write: "zadd" },
};

/** The commands that would write the database again. BullMQ's stream of events is left out: nothing reads it. */
export async function dumpRedis(redis) {
  const commands = [];
  for (const key of (await redis.keys("*")).sort()) {
    const type = TYPES[await redis.type(key)];
    if (!type) continue;
    const [command, ...rest] = type.read;
    const reply = await redis.callBuffer(command, key, ...rest);
    const isTable = !Array.isArray(reply) && !Buffer.isBuffer(reply);
    const words = (isTable ? Object.entries(reply) : [reply]).flat(2).map((word) => word.toString("latin1"));
    commands.push([type.write, key, ...(type.write === "zadd" ? words.toReversed() : words)]);
  }
  return commands;
}

export async function restoreRedis(redis, commands) {
  for (const [command, ...words] of commands)
    await redis.call(command, ...words.map((word) => Buffer.from(word, "latin1")));
}
