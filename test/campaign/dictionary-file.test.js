import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { parseDictionary, readDictionary } from "../../dist/store/dictionary-file.js";
import { scratch } from "../support/index.js";

function parse(file) {
  const badLines = [];
  const tokens = parseDictionary(Buffer.from(file), (line) => badLines.push(line));
  return { tokens: tokens.map((token) => token.toString("latin1")), badLines };
}

const SAMPLE = String.raw`# a comment
"plain"
  name="a\x00\xffb"
level@2 = "\r\n\t\\\"\101\0"  # trailing "comment"

bare_quote="say "hi""
"café"
""
no quotes
"\q"
`;
const EXPECTED = { tokens: ["plain", "a\x00\xffb", '\r\n\t\\"A\0', 'say "hi"', "caf\xc3\xa9"], badLines: [8, 9, 10] };

const SAVED_AS = {
  "UTF-8": SAMPLE,
  "UTF-8 with a byte-order mark": `\ufeff${SAMPLE}`,
  CRLF: SAMPLE.replaceAll("\n", "\r\n"),
  CR: SAMPLE.replaceAll("\n", "\r"),
  "UTF-16LE": Buffer.from(`\ufeff${SAMPLE}`, "utf16le"),
  "UTF-16BE": Buffer.from(`\ufeff${SAMPLE}`, "utf16le").swap16(),
  "UTF-16 with no mark": Buffer.from(SAMPLE, "utf16le"),
};
for (const [form, file] of Object.entries(SAVED_AS)) t.same(parse(file), EXPECTED, form);

t.doesNotThrow(() => {
  const escaped = (token) => `"${[...token].map((byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join("")}"`;
  const roundTrips = (tokens) =>
    parse(tokens.map(escaped).join("\n")).tokens.join() ===
    tokens.map((token) => Buffer.from(token).toString("latin1")).join();
  fc.assert(fc.property(fc.array(fc.uint8Array({ minLength: 1 })), roundTrips), { seed: 1 });
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 200 }), (bytes) => parse(bytes).tokens.every(Boolean)),
    { seed: 1 },
  );
}, "any tokens survive being written out, and no file makes the parser throw");

const folder = scratch(t, { "bad.dict": '"ok"\noops\n', "tokens/one": "1\n", "tokens/empty": "" });
const warnings = [];
const read = (name) => readDictionary(join(folder, name), (message) => warnings.push(message)).map(String);
t.same([read("bad.dict"), read("tokens")], [["ok"], ["1\n"]]);
t.match(warnings, [/bad\.dict:2: expected "value"/, /Skipping .*empty/]);
