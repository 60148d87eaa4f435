import { type Command, Option } from "commander";
import { UsageError } from "../errors.js";
import { isBundle } from "../execute/target.js";
import { narrator } from "../report/terminal.js";
import { printableLine } from "../report/text.js";
import { interruption } from "./front-end.js";
import { announceOne, campaignFlagsOf, FLAGS } from "./fuzz.js";
import { LIMIT_FLAGS } from "./target-options.js";
import { duration, wholeNumber, within } from "./values.js";

function redisOption(): Option {
  return new Option("--redis <url>", "the server, as redis://:PASSWORD@HOST:PORT, or rediss:// for TLS")
    .env("BUNNY_REDIS_URL")
    .makeOptionMandatory();
}

/** The URL may hold a password, which neither `ps` nor a target is to see. */
function takeUrl(command: Command): string {
  process.title = `bunny ${command.name()}`;
  delete process.env.BUNNY_REDIS_URL;
  return command.opts<{ redis: string }>().redis;
}

async function submit(bundle: string, _: unknown, command: Command): Promise<void> {
  const url = takeUrl(command);
  if (!isBundle(bundle))
    throw new UsageError(`${bundle} is not a bundle.`, {
      remedy: "Make one with bunny pack, or build bundle-<target>.",
    });
  const { shards, slice } = command.opts<{ shards?: number; slice?: number }>();
  const { submitCampaign } = await import("../cluster/submitter.js");
  announceOne(
    await submitCampaign(
      { ...campaignFlagsOf(command), program: bundle, url, shards, sliceMs: slice },
      narrator(process.stdout),
    ),
  );
}

async function work({ jobs }: { jobs?: number }, command: Command): Promise<void> {
  const url = takeUrl(command);
  const { serveQueue } = await import("../cluster/worker.js");
  await serveQueue({ url, jobs, signal: interruption() }, (line) => {
    console.log(printableLine(line));
  });
}

export function addClusterCommands(program: Command): void {
  program
    .command("submit")
    .summary("fuzz a bundle on many machines")
    .description(
      "Queue a campaign for bunny workers, and gather its results. The output folder and exit status are those of bunny fuzz.",
    )
    .argument("<bundle>", "its path or URL")
    .addOption(redisOption())
    .option("--time <time>", "how long each shard fuzzes (default: 60s)", within(duration, "1s", "365d"))
    .option("--shards <count>", "how many workers can take part at once (default: 1)", within(wholeNumber, "1", "1024"))
    .option(
      "--slice <time>",
      "the most time that a worker takes on at once (default: 60s)",
      within(duration, "1s", "24h"),
    )
    .option(...FLAGS.seed)
    .option(...FLAGS.seeds)
    .option(...FLAGS.maxLength)
    .option(...FLAGS.keepGoing)
    .option(...FLAGS.failOnUnconfirmed)
    .option(...FLAGS.out)
    .option(...LIMIT_FLAGS.timeout)
    .option(...LIMIT_FLAGS.memoryLimit)
    .option(...FLAGS.fuzzmanager)
    .option(...FLAGS.tool)
    .action(submit);

  program
    .command("worker")
    .summary("run the campaigns that are submitted to a queue")
    .description(
      "Run time slices from a queue until stopped. A worker runs whatever program the queue holds, as your user.",
    )
    .addOption(redisOption())
    .option(...FLAGS.jobs)
    .action(work);
}
