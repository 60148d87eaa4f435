import type { Cursor } from "./cursor.js";

const bare = (name: string): string => name.replace(/^__(.+)__$/, "$1");

export function atAttribute(cursor: Cursor): boolean {
  return cursor.at("__attribute__") || cursor.at("__declspec") || (cursor.at("[") && cursor.peek() === "[");
}

/**
 * attributes: { "__attribute__" "((" list "))" | "[[" list "]]" | "__declspec" "(" ... ")" }
 *
 * Adds their names to `found`, without underscores or name space. One whose argument is a word or a string is added
 * a second time as "name:argument".
 */
export function attributes(cursor: Cursor, found: string[] = []): string[] {
  const { tokens } = cursor;
  while (atAttribute(cursor)) {
    if (!cursor.at("[")) cursor.advance();
    const { first, last } = cursor.skipGroup(cursor.at("[") ? "[" : "(");
    for (let token = first + 2; token < last - 1; token++) {
      if (tokens.kind(token) === "(") {
        const argument = tokens.text(token + 1);
        found.push(
          `${bare(tokens.text(token - 1))}:${argument.startsWith('"') ? argument.slice(1, -1) : bare(argument)}`,
        );
        token = tokens.partners[token];
      } else if (tokens.kind(token) !== ",") found.push(bare(tokens.text(token)));
    }
  }
  return found;
}
