import fc from "fast-check";
import t from "tap";
import { identify } from "../../dist/triage/identity.js";
import { parseReport } from "../../dist/triage/report-parser.js";

const died = (output) => ({ cause: "death", ending: { signal: 6 }, output });
const holds = (name, ...property) =>
  t.doesNotThrow(() => fc.assert(fc.property(...property), { seed: 1, numRuns: 300 }), name);

const frame = fc.record({ module: fc.stringMatching(/^\/[\w ()+./-]{1,30}$/), offset: fc.nat() });
const frameLines = (frames, suffix) =>
  frames.map(({ module, offset }, depth) => `    #${depth} 0x55aa  (${module}+0x${offset.toString(16)})${suffix}`);
const chatter = fc.array(fc.string({ unit: "binary" }).filter((line) => !/ERROR|WARNING|runtime error/.test(line)));

const REPORTS = [
  [
    "==7==ERROR: AddressSanitizer: heap-buffer-overflow on address 0x1",
    "SUMMARY: AddressSanitizer: heap-buffer-overflow (x+0x1)",
    "heap-buffer-overflow",
  ],
  [
    "==7==ERROR: AddressSanitizer: attempting double-free on 0x1",
    "SUMMARY: AddressSanitizer: double-free (x+0x1)",
    "double-free",
  ],
  ["==7==ERROR: AddressSanitizer: SEGV on unknown address 0x8", "", "segmentation-fault"],
  [
    "==7==ERROR: LeakSanitizer: detected memory leaks",
    "SUMMARY: AddressSanitizer: 7 byte(s) leaked in 1 allocation(s).",
    "memory-leak",
  ],
  [
    "==7==WARNING: MemorySanitizer: use-of-uninitialized-value",
    "SUMMARY: MemorySanitizer: use-of-uninitialized-value (x+0x1)",
    "use-of-uninitialized-value",
  ],
  ["WARNING: ThreadSanitizer: data race (pid=7)", "SUMMARY: ThreadSanitizer: data race (x+0x1)", "data-race"],
  ["a.c:3:9: runtime error: shift exponent 40 is too large", "", "undefined-behavior"],
  ["==7==ERROR: Bunny: signal 7", "", "bus-error"],
  ["==7==ERROR: Bunny: signal 5", "", "trap"],
];

holds(
  "a report is read whatever the target wrote before it, and its first stack is the fault's",
  chatter,
  fc.constantFrom(...REPORTS),
  fc.array(frame, { minLength: 1 }),
  fc.array(frame),
  fc.constantFrom("", " (BuildId: 12ab)"),
  (before, [header, summary, kind], stack, allocation, suffix) => {
    const parsed = parseReport(
      died(
        [
          ...before,
          header,
          ...frameLines(stack, suffix),
          "allocated here:",
          ...frameLines(allocation, suffix),
          summary,
        ].join("\n"),
      ),
    );
    return (
      parsed.kind === kind &&
      JSON.stringify(parsed.stack) === JSON.stringify(stack.map(({ module, offset }) => ({ module, offset })))
    );
  },
);

const piece = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.constantFrom(
    ...REPORTS.flat(),
    "\n",
    "==1==ERROR: Bunny: ",
    "==1==ERROR: XSanitizer: ",
    "SUMMARY: X: ",
    "../",
    "constructor",
    "    #0 0x1  (",
    "    ~0 0x1  (",
    "+0x2)\n",
  ),
);
holds(
  "any output gives an id that is a safe name for a folder",
  fc.array(piece, { maxLength: 30 }),
  fc.constantFrom("death", "timeout", "memory"),
  (pieces, cause) => {
    const { kind, stack, samples, detail } = parseReport({ ...died(pieces.join("")), cause });
    return /^[a-z0-9][a-z0-9-]{0,60}$/.test(identify(kind, stack, samples).identity.id) && !detail.includes("\n");
  },
);

t.match(parseReport(died("terminate called after throwing an instance of 'std::out_of_range'\n")), {
  kind: "uncaught-exception",
  detail: /out_of_range/,
});
t.match(parseReport(died("*** stack smashing detected ***: terminated\n")), { kind: "abort", detail: /smashing/ });
