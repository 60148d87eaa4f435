import { existsSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { reasonOf } from "../errors.js";
import { LONGEST_INPUT } from "../execute/batch.js";
import { type Ini, parseIni } from "../report/ini.js";

export interface FuzzerOptions {
  settings?: { maxLength?: number; timeoutMs?: number; memoryLimitBytes?: number; ignoresLeaks?: boolean };
  dictionary?: string;
}

const MOST_SECONDS = 86_400;
const MOST_MEGABYTES = 4_000_000;

/** Reads OSS-Fuzz's NAME.options. `note` hears what is taken from it, and what is not. */
export function readFuzzerOptions(path: string, note: (text: string) => void): FuzzerOptions {
  let sections: Ini;
  try {
    sections = parseIni(readFileSync(path));
  } catch (error) {
    note(`nothing, since ${reasonOf(error)}`);
    return {};
  }
  const options: FuzzerOptions & Required<Pick<FuzzerOptions, "settings">> = { settings: {} };
  const { settings } = options;
  const take = (key: string, value: string): boolean => {
    const number = /^\d+$/.test(value) ? Number(value) : NaN;
    if (key === "dict" && existsSync(resolve(dirname(path), value))) options.dictionary = resolve(dirname(path), value);
    else if (key === "max_len" && number > 0) settings.maxLength = Math.min(number, LONGEST_INPUT);
    else if (key === "timeout" && number > 0) settings.timeoutMs = Math.min(number, MOST_SECONDS) * 1000;
    else if (key === "rss_limit_mb" && number >= 0)
      settings.memoryLimitBytes = Math.min(number, MOST_MEGABYTES) * 2 ** 20;
    else if (key === "detect_leaks" && number >= 0) settings.ignoresLeaks = number === 0;
    else return false;
    return true;
  };
  const [taken, left] = [[] as string[], [] as string[]];
  for (const [key, value] of [...sections.values()].flatMap((section) => [...section]))
    (take(key, value) ? taken : left).push(`${key} = ${value}`);
  note(`${taken.join(", ") || "nothing"}${left.length > 0 ? `; not used: ${left.join(", ")}` : ""}`);
  return options;
}
