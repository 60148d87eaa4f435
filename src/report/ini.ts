import { plainBytesOf } from "../text-file.js";

export type Ini = Map<string, Map<string, string>>;

/** Reads what Python's configparser does, less its references to other keys. Throws with the number of a bad line. */
export function parseIni(file: Buffer): Ini {
  const sections: Ini = new Map();
  let section: Map<string, string> | undefined;
  let last: { key: string; indent: number } | undefined;
  for (const [index, line] of plainBytesOf(file)
    .toString()
    .split(/\r\n|\r|\n/)
    .entries()) {
    const text = line.trim().replaceAll("%%", "%");
    const indent = line.length - line.trimStart().length;
    const [heading, separator] = [/^\[(.+)\]/.exec(text), text.search(/[=:]/)];
    if (text === "" || /^[#;]/.test(text)) continue;
    if (text.includes("\ufffd")) throw new Error(`line ${index + 1} is not UTF-8 or UTF-16, so save the file as UTF-8`);
    if (section && last && indent > last.indent) {
      section.set(last.key, `${section.get(last.key) ?? ""}\n${text}`);
    } else if (heading) {
      section = sections.get(heading[1]) ?? new Map<string, string>();
      sections.set(heading[1], section);
      last = undefined;
    } else if (section && separator > 0) {
      last = { key: text.slice(0, separator).trim(), indent };
      section.set(last.key, text.slice(separator + 1).trim());
    } else {
      throw new Error(`line ${index + 1} is ${section ? "not key = value" : "before the first [section]"}`);
    }
  }
  return sections;
}
