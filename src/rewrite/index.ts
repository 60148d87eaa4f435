import type { RewriteOptions } from "./options.js";
import type { SiteTable } from "./site-table.js";

export { DirectiveError, RewriteError } from "./errors.js";
export type { RewriteOptions } from "./options.js";

export function rewrite(source: string, options: RewriteOptions): { text: string; table: SiteTable } {
  void options;
  return { text: source, table: { files: [], functions: [], counters: [], probes: [] } };
}
