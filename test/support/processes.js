import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { setTimeout } from "node:timers/promises";
import { BUNNY } from "./index.js";

const PATIENCE_MS = 120_000;

/** Resolves to the first truthy result of `check`. */
export async function eventually(check, what = String(check)) {
  for (const end = performance.now() + PATIENCE_MS; performance.now() < end; await setTimeout(25)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${typeof what === "function" ? what() : what}`);
}

/** Starts a command, which is killed when the test ends. `done` resolves to its status, signal and output. */
export function start(t, command, args, { env, ...options } = {}) {
  const child = spawn(command, args, {
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
    ...options,
  });
  const running = {
    child,
    output: "",
    done: once(child, "close").then(([status, signal]) => ({ status, signal, output: running.output })),
    says: (pattern) =>
      eventually(
        () => pattern.exec(running.output),
        () => `${pattern} in:\n${running.output}`,
      ),
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return running.done;
    },
  };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (running.output += text));
  t.teardown(() => running.stop("SIGKILL"));
  return running;
}

export function startBunny(t, args, options) {
  return start(t, process.execPath, [BUNNY, ...args], options);
}

/** The live processes whose environment has `entry`, such as "MARK=1". */
export function processesWith(entry) {
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .filter((pid) => {
      try {
        return readFileSync(`/proc/${pid}/environ`, "latin1").split("\0").includes(entry);
      } catch {
        return false;
      }
    })
    .map(Number);
}

export function childrenOf(pid) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, "latin1").split(" ").filter(Boolean).map(Number);
}

/** Serves on loopback until the test ends, and resolves to the port. */
export async function listen(t, server, port = 0) {
  await once(server.listen(port, "127.0.0.1"), "listening");
  t.teardown(() => {
    server.closeAllConnections?.();
    server.close();
  });
  return server.address().port;
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}
