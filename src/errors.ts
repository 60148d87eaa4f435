/** A mistake in how Bunny was called or set up. Front ends print its cause and remedy without a stack. */
export class UsageError extends Error {
  override readonly name: string = "UsageError";
  readonly remedy: string;

  constructor(message: string, options: { remedy: string; cause?: unknown }) {
    super(message, options);
    this.remedy = options.remedy;
  }
}

/** The program runs, but not on its input. Unlike other errors, this one holds even if the campaign was being stopped. */
export class UntestedError extends UsageError {}

/** Takes the user name, password and query out of every URL in the text. */
export function withoutSecrets(text: string): string {
  return text.replaceAll(/(\w:\/\/)(?:\S*@)?([^\s?]*)(?:\?[^\s']*)?/g, "$1$2");
}

/** The reason in a failed system call's message ("permission denied"), without Node's code, call and path. */
export function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /^E[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message;
}
