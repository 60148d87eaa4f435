import t from "tap";
import { search } from "../support/engine.js";
import { buildHarness } from "../support/programs.js";

// No branch leads to any of these errors: each lies on a path that the seed takes.
const POKE = `static void poke(size_t size, size_t at) { volatile char *table = malloc(size); table[at] = 1; free((void *)table); }
  static void clear(size_t size, size_t used) { char *volatile block = malloc(size); memset(block, 0, used); free(block); }`;
const TEXT = "char text[4097] = {0}; memcpy(text, data, size);";
const BUGS = {
  "three fields, each at its bound": {
    body: "if (size >= 3 && data[0] < 24 && data[1] < 60 && data[2] <= 60) poke(86400, data[0] * 3600 + data[1] * 60 + data[2]);",
    seed: "\x01\x02\x03",
  },
  "a product of a big-endian field": {
    body: "if (size >= 4 && (data[1] << 8 | data[2]) * 3 + 7 <= 90007) poke(90007, (data[1] << 8 | data[2]) * 3 + 7);",
    seed: "x\x00\x05y",
    technique: null,
  },
  "the difference of two numbers in text": {
    body: `${TEXT} unsigned low, high; if (sscanf(text, "{%9u,%9u}", &low, &high) == 2 && high - low <= 70123) poke(70123, high - low);`,
    seed: "{3,8}",
  },
  "a length that just fills a buffer": {
    body: `${TEXT} size_t length = strcspn(text, ">"); if (text[0] == '<' && text[length] && length <= 2777) poke(2777, length);`,
    seed: "<a>",
  },
  "a size that wraps": {
    body: "uint32_t count = 0; memcpy(&count, data, size < 4 ? size : 4); if (count < 21850) clear((uint16_t)(count * 3), count);",
    seed: "\x09\x00\x00\x00",
    technique: null,
  },
  "a table that holds too few different names": {
    body: `${TEXT} char *names[4096]; size_t count = 0;
      for (char *name = strtok(text, "|"); name; name = strtok(NULL, "|")) {
        for (size_t other = 0; other < count; other++) if (!strcmp(names[other], name)) return 0;
        names[count++] = name; }
      clear(600, count);`,
    seed: "ab|cd",
    technique: "repetition",
  },
};

for (const [name, { body, seed, technique = "limits" }] of Object.entries(BUGS)) {
  await t.test(name, async (t) => {
    const harness = buildHarness(t, body, { before: POKE, flags: ["-fsanitize=address"] });
    const settings = { seeds: [seed], runs: 8_000 };
    t.ok((await search(harness, settings)).failing, "is found");
    // Substitution and deduction get to some of these too.
    if (technique === null) return;
    t.notOk(
      (await search(harness, { ...settings, without: ["limits", technique] })).failing,
      `but not without ${technique}`,
    );
  });
}

await t.test("a seed that is longer than the limit is pressed too", async (t) => {
  const harness = buildHarness(t, "static volatile int sink; if (size > 70 && data[70] < 9) sink++;", {
    flags: ["-fsanitize=address"],
  });
  const { engine } = await search(harness, { seeds: ["ab ".repeat(40), Buffer.alloc(99)], maxLength: 64, runs: 2_000 });
  t.equal(engine.executions, 2_000);
});
