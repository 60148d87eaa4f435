import { join } from "node:path";
import { Engine } from "../../dist/engine/engine.js";
import { Executor } from "../../dist/execute/executor.js";

/** Fuzzes in this process, repeatably, until the first fault or `runs`. Returns the engine and the failing input. */
export async function search({ folder, program }, { seeds = [], ...settings }) {
  const controller = new AbortController();
  const target = { program, args: [], timeoutMs: 10_000, memoryLimitBytes: 0 };
  const executor = new Executor(target, { purpose: "fuzz", temporaryFolder: join(folder, "tmp") });
  let failing;
  try {
    await executor.start();
    const engine = new Engine(executor, {
      ...{ seed: 1, maxLength: 4096, tokens: [], signal: controller.signal, observer: { added() {}, removed() {} } },
      onFault(input) {
        failing ??= Buffer.from(input);
        controller.abort();
      },
      ...settings,
    });
    await engine.load(seeds.map((seed) => Buffer.from(seed)));
    await engine.fuzz();
    return { engine, failing };
  } finally {
    await executor.close();
  }
}
