import t from "tap";
import { CorpusJournal } from "../../dist/campaign/jobs/corpus-journal.js";
import { CorpusStore } from "../../dist/store/corpus-store.js";
import { nameOfInput } from "../../dist/store/input-files.js";
import { OutputFolder } from "../../dist/store/output-folder.js";
import { scratch } from "../support/index.js";
import { contentsOf } from "../support/programs.js";

const folder = new OutputFolder(
  scratch(t, { [`corpus/${nameOfInput("old")}`]: "old", "corpus/by-hand": "mine", "BUNNY.log": "" }),
);
await folder.hold(async () => {
  const store = new CorpusStore(folder);
  const journals = [new CorpusJournal(), new CorpusJournal()];
  const save = () => journals.forEach((journal, job) => store.apply(job, journal.take()));
  const [old, twin, otherTwin, replaced, shared] = ["old", "twin", "twin", "replaced", "shared"].map((text) => ({
    data: Buffer.from(text),
  }));

  for (const entry of [old, twin, otherTwin, replaced, shared]) journals[0].added(entry);
  journals[1].added(shared);
  save();
  for (const entry of [old, twin, replaced, shared]) journals[0].removed(entry);
  t.same(
    contentsOf(folder.corpus),
    ["mine", "old", "replaced", "shared", "twin"],
    "nothing goes before its replacement is saved",
  );
  save();
  t.same(
    contentsOf(folder.corpus),
    ["mine", "old", "shared", "twin"],
    "a file stays if an earlier run wrote it, or another input or job has the same bytes",
  );

  store.reduceIfDue({ least: 4, growth: 0 });
  store.reduceIfDue({ least: 0, growth: 100 });
  t.equal(store.size, 4, "a corpus that is small, or has not grown enough, is not reduced");
  store.reduceIfDue({ least: 3, growth: 50 });
  t.same(
    contentsOf(folder.corpus),
    ["mine", "shared", "twin"],
    "a reduction drops what no job holds, but for the user's own files",
  );
});
