/** Node opens a debugger's port on SIGUSR1 unless something listens for it, and scripts send that signal to fuzzers. */
export function keepDebuggerShut(): void {
  process.on("SIGUSR1", () => undefined);
}

/** Node's arguments for the same. They take effect before a program's modules load, which takes far longer than Node's own start. */
export const DEBUGGER_SHUT: readonly string[] = ["--import", 'data:text/javascript,process.on("SIGUSR1",()=>{})'];
