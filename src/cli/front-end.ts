import { Command, CommanderError } from "commander";
import { UsageError, withoutSecrets } from "../errors.js";
import { keepDebuggerShut } from "../no-debugger.js";
import { packageVersion } from "../paths.js";
import { printable, printableLine } from "../report/text.js";
import { tuneV8 } from "../v8-tuning.js";

export const EXIT_CLEAN = 0;
export const EXIT_FINDINGS = 1;
export const EXIT_ERROR = 2;
/** bunny-main and bunny-trace keep the status that scripts written for the classic tools expect. */
export const CLASSIC_EXIT_ERROR = 1;

/** A command that leaves exiting to `runFrontEnd`. */
export function commandNamed(name: string): Command {
  return new Command(name)
    .version(packageVersion())
    .exitOverride()
    .configureOutput({
      outputError: (text, write) => {
        write(printable(withoutSecrets(text).replace(/^error:/, `${name}:`)));
      },
    })
    .showHelpAfterError("Add --help to see the options.");
}

/** Aborts on the first request to stop, so that work is saved. A second one ends the process at once. */
export function interruption(...others: NodeJS.Signals[]): AbortSignal {
  const controller = new AbortController();
  const signals = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
  const interrupt = (signal: NodeJS.Signals): void => {
    controller.abort(signal);
    // make and npx pass on the signal that they too were sent, so one key press can arrive twice.
    setTimeout(() => {
      for (const name of signals) process.off(name, interrupt);
    }, 500).unref();
  };
  for (const name of [...signals, ...others]) process.on(name, interrupt);
  return controller.signal;
}

export function warn(message: string): void {
  console.error(`Warning: ${printableLine(message)}`);
}

export function complain(name: string, error: Pick<UsageError, "message" | "remedy">): void {
  console.error(printable(`${name}: ${error.message}\n${error.remedy}`));
}

/** Runs a command's main function. Whatever goes wrong, the exit code is `errorCode` and never means "findings". */
export async function runFrontEnd(name: string, errorCode: number, main: () => Promise<unknown>): Promise<void> {
  // A reader that has gone away, such as `head`, must not cost the campaign its work.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);
  keepDebuggerShut();
  tuneV8();
  try {
    await main();
  } catch (error) {
    if (error instanceof UsageError) complain(name, error);
    else if (!(error instanceof CommanderError)) console.error(`${name}: internal error. Please report it.\n`, error);
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? EXIT_CLEAN : errorCode;
  }
}
