import { runCompiler } from "../compile/driver.js";
import { reportError } from "../compile/messages.js";
import { ownArguments } from "../compile/raw-words.js";
import { readSettings } from "../compile/settings.js";
import { UsageError } from "../errors.js";
import { keepDebuggerShut } from "../no-debugger.js";

// Started by toolchain/bunny-launcher, once per compiler call: every import here is paid for by every file of a build.
async function main(): Promise<number> {
  try {
    const { settings, args } = readSettings(ownArguments(), process.env);
    return await runCompiler(settings, args);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    reportError(`${error.message} ${error.remedy}`);
    return 1;
  }
}

keepDebuggerShut();
void main().then((status) => (process.exitCode = status));
