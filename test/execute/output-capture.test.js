import { spawn } from "node:child_process";
import { fstatSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import t from "tap";
import { OutputCapture } from "../../dist/execute/output-capture.js";

await t.test("output that is bounded while it is being written keeps its end whole", async (t) => {
  for (let last = 700_000; last < 2_000_000; last += 100_000) {
    const capture = new OutputCapture();
    const writer = spawn("seq", [String(last)], { stdio: ["ignore", capture.fd, "ignore"] });
    for (; writer.exitCode === null; await setImmediate()) capture.limit();
    capture.limit();
    const lines = capture.text().trimEnd().split("\n").slice(1);
    const isWhole = lines.every((line, index) => Number(line) === last - lines.length + 1 + index);
    t.same([isWhole, lines.length > 100_000, fstatSync(capture.fd).blocks * 512 < 5 << 20], [true, true, true]);
    capture.close();
  }
});
