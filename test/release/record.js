// node test/release/record.js COMMIT: pins a release. What it writes is never edited afterwards.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { buildRelease, recordStored, surfaceOf } from "./recording.js";

const [commit] = process.argv.slice(2);
t.setTimeout(0);
await t.test(`record ${commit}`, { timeout: 600_000 }, async (t) => {
  // Its path goes into the records.
  const cwd = join(tmpdir(), "bunny-release");
  mkdirSync(cwd);
  t.teardown(() => rmSync(cwd, { recursive: true }));
  const root = buildRelease(t, commit);
  const records = { stored: await recordStored(t, root, cwd), surface: await surfaceOf(t, root) };
  t.ok(Object.keys(records.stored.outputFolder).some((name) => name.startsWith("findings/")));
  const folder = packagePath(`test/release/recorded/${commit}`);
  mkdirSync(folder);
  for (const [name, record] of Object.entries(records))
    writeFileSync(join(folder, `${name}.json`), `${JSON.stringify(record, null, 2)}\n`);
});
