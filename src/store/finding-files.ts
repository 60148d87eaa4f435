import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import type { FindingStatus, SavedFinding } from "../report/events.js";
import { describeFinding, printable } from "../report/text.js";
import type { Finding } from "../triage/triage.js";
import { readInputFile } from "./input-files.js";

export const FORMAT_VERSION = 1;
export const RECORD_FILE = "finding.json";

/** What finding.json holds. */
export type FindingRecord = { formatVersion: number } & Omit<
  SavedFinding,
  "input" | "originalInput" | "preceding" | "folder" | "isOld"
>;

const RECORD_FIELDS: readonly Exclude<keyof FindingRecord, "formatVersion">[] = [
  "id",
  "status",
  "kind",
  "detail",
  "stack",
  "checkDepth",
  "lineHash",
  "reproduced",
  "attempts",
  "grounds",
  "precedingRuns",
  "fuzzTarget",
  "hasGeneratedHarness",
  "replayCommand",
  "report",
  "firstReport",
];
const STATUSES: readonly FindingStatus[] = ["failing", "unconfirmed", "fixed"];

export function statusOf({ reproduced, grounds }: Finding): FindingStatus {
  return reproduced > 0 || grounds ? "failing" : "unconfirmed";
}

/** Of two accounts of one finding, the worse one holds. */
export function isWorse(one: SavedFinding, other: SavedFinding): boolean {
  return STATUSES.indexOf(one.status) < STATUSES.indexOf(other.status);
}

/** A crash that two campaigns have each seen once has happened in two processes, and so is confirmed. */
export function recurrenceOf(one: SavedFinding, other: SavedFinding): SavedFinding | undefined {
  const isOneOff = ({ status, kind }: SavedFinding): boolean =>
    status === "unconfirmed" && !/^(?:hang|stall)$/.test(kind);
  // A report has its process's id, so the same text is the same sighting.
  const hasRecurred = isOneOff(one) && isOneOff(other) && one.firstReport !== other.firstReport;
  return hasRecurred ? { ...other, status: "failing", grounds: "recurred" } : undefined;
}

export function recordOf(finding: SavedFinding): string {
  const fields = Object.fromEntries(RECORD_FIELDS.map((field) => [field, finding[field]]));
  return `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...fields }, null, 2)}\n`;
}

export function reportOf(finding: SavedFinding): string {
  const first = finding.firstReport === finding.report ? "" : `\nWhen it first failed:\n\n${finding.firstReport}\n`;
  return printable(`${describeFinding(finding)}\n\n${finding.report}\n${first}`);
}

export function writeFinding(finding: SavedFinding, folder: string): void {
  mkdirSync(finding.preceding.length > 0 ? join(folder, "preceding") : folder, { recursive: true });
  finding.preceding.forEach((input, index) => {
    writeFileSync(join(folder, "preceding", String(index + 1).padStart(6, "0")), input);
  });
  writeFileSync(join(folder, "input.original"), finding.originalInput);
  writeFileSync(join(folder, "input"), finding.input);
  writeFileSync(join(folder, "report.txt"), reportOf(finding));
  writeFileSync(join(folder, RECORD_FILE), recordOf(finding));
}

/** Throws unless it has the shape of a record. It may have come from another machine. */
export function parseRecord(text: string): FindingRecord {
  const record = JSON.parse(text) as Partial<FindingRecord> | null;
  if ((record?.formatVersion ?? 0) > FORMAT_VERSION) throw new Error("a newer Bunny wrote it");
  const isWhole =
    record?.status !== undefined &&
    STATUSES.includes(record.status) &&
    /^\w[\w-]*$/.test(record.id ?? "") &&
    [record.kind, record.detail, record.report, record.firstReport, record.replayCommand].every(
      (field) => typeof field === "string",
    ) &&
    [record.reproduced, record.attempts].every(Number.isInteger) &&
    Array.isArray(record.stack);
  if (!isWhole) throw new Error(`its ${RECORD_FILE} lacks some fields`);
  return record as FindingRecord;
}

export function isFindingFolder(path: string): boolean {
  return existsSync(join(path, RECORD_FILE));
}

export function readFinding(folder: string): SavedFinding {
  try {
    const record = parseRecord(readFileSync(join(folder, RECORD_FILE), "utf8"));
    const [original, preceding] = [join(folder, "input.original"), join(folder, "preceding")];
    const input = readInputFile(join(folder, "input"));
    return {
      ...record,
      id: basename(folder),
      folder,
      input,
      originalInput: existsSync(original) ? readInputFile(original) : input,
      preceding: (existsSync(preceding) ? readdirSync(preceding).sort() : []).map((name) =>
        readInputFile(join(preceding, name)),
      ),
    };
  } catch (cause) {
    // Going on without it could let a step pass that ought to fail.
    throw new UsageError(`Cannot read the finding ${folder}: ${reasonOf(cause).replace(/\.$/, "")}.`, {
      remedy: "Update bunny-fuzzer, restore the folder, or remove it to forget the finding.",
      cause,
    });
  }
}

/** Those in a folder of findings, which need not exist. */
export function readFindings(folder: string): SavedFinding[] {
  const folders = (existsSync(folder) ? readdirSync(folder).sort() : []).map((name) => join(folder, name));
  return folders.filter(isFindingFolder).map(readFinding);
}

/** Whether a finding is about the named target `name`, or about a program that has no names. */
export function belongsTo({ fuzzTarget }: SavedFinding, name: string | undefined): boolean {
  return fuzzTarget === undefined || fuzzTarget === name;
}

/** What `bunny replay` takes for it. */
export function pathToReplay({ folder, preceding }: Pick<SavedFinding, "folder" | "preceding">): string {
  return preceding.length > 0 ? folder : join(folder, "input");
}
