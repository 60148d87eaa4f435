import { scratch } from "../support/index.js";
import { freePort, start } from "../support/processes.js";

/** A real server on loopback, with persistence on. `restart` kills it and starts another on the same files. */
export async function startRedis(t, optionsFor = (port) => ["--port", port]) {
  const port = String(await freePort());
  const args = ["--bind", "127.0.0.1", "--dir", scratch(t), "--appendonly", "yes", "--save", "", ...optionsFor(port)];
  const launch = async () => {
    const server = start(t, "redis-server", args);
    await server.says(/Ready to accept connections/);
    return server;
  };
  let server = await launch();
  return {
    port,
    async restart() {
      await server.stop("SIGKILL");
      server = await launch();
    },
  };
}
