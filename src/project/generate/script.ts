import type { Type, Types } from "../headers/types.js";

/** The text of one harness, as it is put together. */
export class Script {
  readonly includes = new Set(["stddef.h", "stdint.h"]);
  readonly helpers: string[] = [];
  readonly steps: string[] = [];
  /** In the order of acquiring. */
  readonly releases: string[] = [];
  /** The library has handed over something that this harness knows no way to free. */
  mayLeak = false;
  needsSomeInput = false;
  private readonly names = new Set(["data", "size"]);

  constructor(
    readonly isCxx: boolean,
    private readonly types: Types,
  ) {}

  get nothing(): string {
    return this.isCxx ? "nullptr" : "NULL";
  }

  freshName(wanted: string): string {
    let name = wanted;
    for (let number = 2; this.names.has(name) || this.types.qualified.has(name); number++) name = `${wanted}${number}`;
    this.names.add(name);
    return name;
  }

  /** As it is written outside the library's namespaces, with `less` stars taken off. */
  spell(type: Type, less = 0, keepsConst = false): string {
    const [first, ...rest] = type.spelling.split("::");
    const name = [(this.isCxx && this.types.qualified.get(first)) || first, ...rest].join("::");
    const stars = "*".repeat(type.stars - less);
    return `${type.isConst && (keepsConst || stars !== "") ? "const " : ""}${name} ${stars}`;
  }

  /** Declares a variable, and returns its name. */
  variable(spelling: string, wanted: string, value?: string): string {
    const name = this.freshName(wanted);
    this.steps.push(`${spelling}${name}${value === undefined ? "" : ` = ${value}`};`);
    return name;
  }

  cast(spelling: string, value: string): string {
    const type = spelling.trim();
    if (/^const (?:uint8_t|unsigned char|void) \*$/.test(type)) return value;
    return this.isCxx ? `reinterpret_cast<${type}>(${value})` : `(${type})${value}`;
  }

  /** Leaves the harness early if `condition` holds, with all that it has acquired so far released. */
  leaveIf(condition: string): void {
    const releases = this.releases.toReversed();
    if (releases.length === 0) this.steps.push(`if (${condition}) return 0;`);
    else this.steps.push(`if (${condition}) {`, ...[...releases, "return 0;"].map((line) => `  ${line}`), "}");
  }

  text(header: string, subject: string): string {
    const lines = [
      ...(this.needsSomeInput ? ["if (size == 0) return 0;"] : []),
      ...this.steps,
      ...this.releases.toReversed(),
    ];
    const includes = [...this.includes]
      .sort()
      .map((name) => `#include <${name}>\n`)
      .join("");
    return `/* Fuzzes ${subject}. Written by \`bunny harness\`. */
#include "${header}"

${includes}
${this.helpers.map((helper) => `${helper}\n\n`).join("")}${this.isCxx ? 'extern "C" ' : ""}int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
${lines.map((line) => `  ${line}\n`).join("")}  return 0;
}
`;
  }
}
