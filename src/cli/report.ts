import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { UsageError } from "../errors.js";
import { printableLine } from "../report/text.js";

async function report(given: string, wanted: { html?: string; lcov?: string }): Promise<void> {
  const [{ writeReport }, { isOutputFolder }] = await Promise.all([
    import("../commands/report.js"),
    import("../store/output-folder.js"),
  ]);
  const isParent = existsSync(`${given}/`) && !isOutputFolder(given);
  const below = (isParent ? readdirSync(given) : []).map((name) => join(given, name)).filter(isOutputFolder);
  if (below.length > 1 && (wanted.html ?? wanted.lcov) !== undefined)
    throw new UsageError(`${given} holds several campaigns.`, {
      remedy: `With --html or --lcov name one, such as ${below[0]}.`,
    });
  for (const folder of below.length > 0 ? below : [given]) {
    const { html, lcov } = writeReport(folder, wanted);
    console.log(printableLine(`Wrote ${html} and ${lcov}.`));
  }
}

export function addReportCommand(program: Command): void {
  program
    .command("report")
    .summary("write a campaign's findings and coverage as HTML and lcov")
    .description("Write one HTML page with a campaign's findings, progress and annotated source, and an lcov file.")
    .argument("[folder]", "an output folder, or a folder of them", "bunny-out")
    .option("--html <file>", "where the page goes (default: report.html in the output folder)")
    .option("--lcov <file>", "where the lcov file goes (default: coverage.lcov in the output folder)")
    .action(report);
}
