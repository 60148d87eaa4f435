// The records hold no program, so these have one built today. `npm run test:release` uses each release's own.
import { createHash } from "node:crypto";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { digestOf, MANIFEST_FILE } from "../../dist/artifact/manifest.js";
import { packagePath } from "../../dist/paths.js";
import { mustRun, scratch } from "../support/index.js";
import { checkStored } from "./checks.js";
import { buildTarget, recorded, RELEASES } from "./recording.js";
import { restoreFolder } from "./snapshots.js";

function repack(t, { entries, files }, program) {
  const cwd = restoreFolder(scratch(t), files);
  const manifest = JSON.parse(files[MANIFEST_FILE]);
  t.equal(digestOf(manifest), manifest.sha256, "the manifest has the hash that it had");
  cpSync(program, join(cwd, manifest.program));
  manifest.files[manifest.program] = createHash("sha256").update(readFileSync(program)).digest("hex");
  writeFileSync(join(cwd, MANIFEST_FILE), JSON.stringify({ ...manifest, sha256: digestOf(manifest) }));
  mustRun("tar", ["cf", "target.tar.gz", "--gzip", ...entries], { cwd });
  return join(cwd, "target.tar.gz");
}

for (const release of RELEASES) {
  await t.test(`what ${release} stored`, async (t) => {
    const stored = recorded(release, "stored");
    const program = buildTarget(packagePath(""), scratch(t));
    // A bundle names its sources by the path that they had.
    const [source] = stored.bundle.entries.filter((name) => name.endsWith("target.c"));
    const cwd = scratch(t, {
      "target.c": `#line 1 "${source.slice("sources".length)}"\n${stored.bundle.files[source]}`,
    });
    mustRun(packagePath("toolchain/bunny-cc"), ["-g", "-fsanitize=fuzzer", "target.c", "-o", "target"], { cwd });
    await checkStored(t, stored, { program, bundle: repack(t, stored.bundle, join(cwd, "target")) });
  });
}
