import t from "tap";
import { byteSize, duration } from "../../dist/cli/values.js";
import { narrator } from "../../dist/report/terminal.js";
import { printable, shellCommand } from "../../dist/report/text.js";
import { run } from "../support/index.js";

function narrate(screen, seconds, isTriaging = false) {
  const written = [];
  process.env.TERM = "xterm";
  const tell = narrator({ ...screen, write: (text) => written.push(text) });
  tell({ type: "start", program: "p", timeMs: 600_000 });
  for (const elapsedSeconds of seconds) {
    const stats = {
      elapsedSeconds,
      executions: 123_456_789,
      findings: 12,
      timeouts: 345,
      stability: 0.987,
      executionsPerSecond: 1_234_567,
      sitesCovered: 1500,
      sitesTotal: 2000,
      corpusSize: 7,
      secondsSinceLastFind: 3,
    };
    tell({ type: "progress", stats, isTriaging });
  }
  return written.slice(1);
}

const LINE =
  "9m58s left | 12 findings | 123.5M runs | 1.2M runs/s | 345 timeouts | 1,500/2,000 sites | 98% stable | last find 3s ago | corpus 7";
t.same(narrate({ isTTY: true, columns: 200 }, [2]), [`\r\x1b[K${LINE}`], "a terminal gets one line, redrawn");
t.same(narrate({ isTTY: true, columns: 11 }, [2]), ["\r\x1b[K9m58s left\n"], "which never wraps");
const ROWS =
  "9m58s left | 12 findings | triaging | 123.5M runs | 1.2M runs/s | 345 timeouts\n1,500/2,000 sites | 98% stable | last find 3s ago | corpus 7";
t.same(
  narrate({ isTTY: true, columns: 80 }, [2, 2], true),
  [`\r\x1b[K${ROWS}`, `\r\x1b[K\x1b[A\r\x1b[K${ROWS}`],
  "80 columns get it all, in two",
);
t.same(narrate({}, [1, 2, 3]), [`${LINE}\n`], "a log gets plain lines");
t.equal(
  narrate(
    {},
    Array.from({ length: 600 }, (_, second) => second),
  ).length,
  23,
  "at growing intervals",
);

t.equal(printable("a\x1b[2J\r\u202e\tb\n"), "a\\x1b[2J\\x0d\\u202e\tb\n");
const WORDS = ["a b", "it's", "$(x)", "", "*", "@@"];
t.equal(
  run("sh", ["-c", shellCommand(["printf", "[%s]", ...WORDS])]).stdout,
  WORDS.map((word) => `[${word}]`).join(""),
);

t.same(["90", "1.5s", "250ms", "1h30m", "10min"].map(duration), [90_000, 1500, 250, 5_400_000, 600_000]);
t.same(["512", "4k", "2GB", "1MiB"].map(byteSize), [512, 4096, 2 ** 31, 2 ** 20]);
for (const text of ["", "s", "-1s", "1x", "1s2"]) t.throws(() => duration(text), /Write a time/);
