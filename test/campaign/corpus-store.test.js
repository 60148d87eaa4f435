import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { CorpusStore } from "../../dist/campaign/corpus-store.js";
import { OutputFolder } from "../../dist/campaign/output-folder.js";
import { scratch } from "../support/index.js";

const oldName = createHash("sha1").update("old").digest("hex");
const folder = new OutputFolder(scratch(t, { [`corpus/${oldName}`]: "old" }));
folder.open();
const store = new CorpusStore(folder);
store.protect([oldName]);
const stored = () =>
  readdirSync(folder.corpus)
    .map((name) => readFileSync(join(folder.corpus, name), "utf8"))
    .sort();

const [old, twin, otherTwin, replaced] = ["old", "twin", "twin", "replaced"].map((text) => ({
  data: Buffer.from(text),
}));
for (const entry of [old, twin, otherTwin, replaced]) store.added(entry);
store.flush();
for (const entry of [old, twin, replaced]) store.removed(entry);
t.same(stored(), ["old", "replaced", "twin"], "nothing goes before its replacement is saved");
store.flush();
t.same(stored(), ["old", "twin"], "a file stays if an earlier run wrote it or another input has the same bytes");
