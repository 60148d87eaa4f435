import { printable } from "./text.js";

/** HTML or XML that is ready to be written. Anything else that goes into a template is text, and is escaped. */
export class Markup {
  constructor(readonly source: string) {}
}

export type Content = Markup | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === "object") return content.map(render).join("");
  if (content === false || content === undefined) return "";
  // XML has no way at all to write a control character, half of a surrogate pair, U+FFFE or U+FFFF.
  return printable(String(content))
    .replaceAll(/[\p{Cs}\ufffe\uffff]/gu, "\ufffd")
    .replaceAll(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function markup(template: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(template.reduce((source, literal, index) => source + render(contents[index - 1]) + literal));
}
