import fc from "fast-check";
import t from "tap";
import { RewriteError } from "../../dist/rewrite/index.js";
import { dialectOf } from "../../dist/rewrite/lex/keywords.js";
import { lex } from "../../dist/rewrite/lex/lexer.js";
import { bytesOf } from "../../dist/rewrite/lex/literals.js";

const SEEDED = { seed: 1, numRuns: 500 };

function tokensOf(source, standard) {
  const tokens = lex(source, dialectOf(standard));
  return Array.from({ length: tokens.count - 1 }, (_, token) => ({
    kind: tokens.kind(token),
    text: source.slice(tokens.starts[token], tokens.end(token)),
    ...tokens.place(token),
  }));
}

const bytes = fc.uint8Array({ maxLength: 12 }).map((array) => Buffer.from(array).toString("latin1"));
const escaped = (text) => text.replace(/[\\"'\n\r]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`);
const ofKind = (kind, texts) => texts.map((text) => ({ kind, text }));
const prefix = fc.constantFrom("", "", "L", "u", "U", "u8");
const PUNCTUATORS =
  "... <<= >>= -> ++ -- << >> <= >= == != && || *= /= %= += -= &= ^= |= . & * + - ~ ! / % < > ^ | ? : ; = ,";

const token = fc.oneof(
  ofKind("identifier", fc.stringMatching(/^[xLR$\xc3\xa9][\w$]{0,6}$/)),
  ofKind("number", fc.stringMatching(/^(\d{1,4}('\d{3})?[uUlL]{0,2}|0x[\da-f]{1,4}(\.8p-3)?|\d?\.\d(e[+-]\d)?f?)$/)),
  ofKind(
    "string",
    fc.tuple(prefix, bytes).map(([start, text]) => `${start}"${escaped(text)}\\"/*"`),
  ),
  ofKind(
    "character",
    fc.tuple(prefix, fc.constantFrom("a", '"', "\\'", "\\\\", "#")).map(([start, text]) => `${start}'${text}'`),
  ),
  fc.constantFrom(...PUNCTUATORS.split(" "), "while", "sizeof").map((text) => ({ kind: text, text })),
);

const gap = fc.oneof(
  fc.constantFrom(" ", "\t", "\n", "\r\n", " /* ' \n # 7 */", ' // " \\\n more\n', '\n#pragma a "/*" /* \n */\n'),
  fc.record({ line: fc.integer({ min: 1, max: 1e6 }), file: fc.constantFrom("a.c", 'b "c".h', "d\\e.y") }),
);

await t.test("tokens come back as they were written, each with its file and line", async (t) => {
  const property = fc.property(fc.array(fc.tuple(gap, token), { maxLength: 40 }), (pieces) => {
    let source = "";
    let place = { file: "<stdin>", line: 1 };
    const expected = pieces.map(([space, { kind, text }]) => {
      const isMarker = typeof space !== "string";
      source += `${isMarker ? `\n# ${space.line} ${JSON.stringify(space.file)} 2\n` : space}${text}`;
      place = isMarker ? space : { file: place.file, line: place.line + space.split("\n").length - 1 };
      return { kind, text, file: place.file, line: place.line };
    });
    return JSON.stringify(tokensOf(source)) === JSON.stringify(expected);
  });
  t.doesNotThrow(() => fc.assert(property, SEEDED));
});

await t.test("any bytes give tokens or a RewriteError", async (t) => {
  const fragment = fc.oneof(bytes, fc.constantFrom('"', "'", "/*", "//", "\\", "#", "\n", 'R"', "(", ")", "# 1 "));
  const property = fc.property(fc.array(fragment), (fragments) => {
    try {
      return tokensOf(fragments.join("")).every(({ text }) => text !== "");
    } catch (error) {
      return error instanceof RewriteError;
    }
  });
  t.doesNotThrow(() => fc.assert(property, SEEDED));
});

await t.test("escapes are decoded", async (t) => {
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(bytes, (text) => bytesOf(`"${escaped(text)}"`) === text),
      SEEDED,
    ),
  );
  t.equal(bytesOf('"\\t\\e\\x41\\0\\u00e9\\?"'), "\t\x1bA\0\xc3\xa9?");
  t.equal(bytesOf('R"x(a\\n)")x"'), 'a\\n)"');
});

await t.test("the standard decides what is a keyword and what is a comment", async (t) => {
  const kinds = (source, standard) =>
    tokensOf(source, standard)
      .map(({ kind }) => kind)
      .join(" ");
  const words = "asm typeof inline restrict __inline__";
  t.equal(kinds(words, "c89"), "identifier identifier identifier identifier inline");
  t.equal(kinds(words, "gnu89"), "asm typeof inline identifier inline");
  t.equal(kinds(words, "iso9899:1999"), "identifier identifier inline restrict inline");
  t.equal(kinds(words, "c23"), "identifier typeof inline restrict inline");
  t.equal(kinds("4 //**/ 2", "c89"), "number / number");
  t.equal(kinds("4 //**/ 2", "c99"), "number");
});

await t.test("a byte-order mark, digraphs and a huge literal", async (t) => {
  const source = `\xef\xbb\xbfa<:1:><%%>"${"\\n".repeat(2_000_000)}"`;
  t.strictSame(
    tokensOf(source).map(({ kind }) => kind),
    ["identifier", "[", "number", "]", "{", "}", "string"],
  );
});
