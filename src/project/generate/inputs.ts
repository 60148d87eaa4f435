// Which of a function's parameters take outside data, and how a harness hands its input to them.
import type { Callable } from "../headers/declarations.js";
import { isByte, isInteger, type Parameter } from "../headers/types.js";
import type { Script } from "./script.js";
import { isAboutOutput, isLabel, isLength, isPath } from "./words.js";

export interface Inlet {
  form: "bytes" | "range" | "text" | "container" | "stream" | "file" | "path";
  at: number;
  /** Of the length, or of the end of a range. */
  secondAt?: number;
}

const CONTAINER = /^(?:string|string_view|basic_string(?:_view)?<char>|vector<(?:uint8_t|(?:unsigned )?char)>)$/;

export function isLengthOf({ type, name }: Parameter): boolean {
  return (
    type.pointers === 0 &&
    isInteger(type) &&
    (isLength(name) || (name === "" && type.base === "size_t") || /size/i.test(type.spelling))
  );
}

function inletAt({ parameters, name: functionName }: Callable, at: number): Inlet | undefined {
  const { type, name } = parameters[at];
  const namesFile = isPath(name) || (name === "" && isPath(functionName));
  if (type.base === "FILE" && type.pointers === 1) return { form: "file", at };
  if (type.base === "istream" && type.isReference) return { form: "stream", at };
  if (CONTAINER.test(type.base) && type.pointers === 0 && (type.isConst || !type.isReference))
    return namesFile ? { form: "path", at } : isLabel(name) ? undefined : { form: "container", at };
  if (!isByte(type) || type.pointers !== 1 || !type.isConst || type.isReference) return undefined;
  if (namesFile && type.base === "char") return { form: "path", at };
  const next = parameters.at(at + 1);
  if (next?.type.base === type.base && next.type.pointers === 1 && /end|last/i.test(next.name))
    return { form: "range", at, secondAt: at + 1 };
  const length = [at + 1, at + 2, at - 1].find(
    (index) =>
      index >= 0 &&
      index < parameters.length &&
      isLengthOf(parameters[index]) &&
      !isAboutOutput(parameters[index].name),
  );
  if (length !== undefined) return { form: "bytes", at, secondAt: length };
  return type.base === "char" && !isLabel(name) ? { form: "text", at } : undefined;
}

export function inletOf(callable: Callable): Inlet | undefined {
  return callable.parameters.map((_, at) => inletAt(callable, at)).find(Boolean);
}

function temporaryFile(script: Script): string {
  script.includes.add("stdio.h");
  const file = script.variable("FILE *", "file", "tmpfile()");
  script.leaveIf(`!${file}`);
  script.steps.push(`fwrite(data, 1, size, ${file});`, `rewind(${file});`);
  script.releases.push(`fclose(${file});`);
  return file;
}

function cxxString(script: Script): string {
  script.includes.add("string");
  const text = script.freshName("text");
  script.steps.push(`const std::string ${text}(data, data + size);`);
  return text;
}

function cString(script: Script): string {
  if (script.isCxx) return `${cxxString(script)}.c_str()`;
  script.includes.add("stdlib.h").add("string.h");
  const text = script.variable("char *", "text", "malloc(size + 1)");
  script.leaveIf(`!${text}`);
  script.steps.push(`memcpy(${text}, data, size);`, `${text}[size] = '\\0';`);
  script.releases.push(`free(${text});`);
  return text;
}

/** Adds the steps that prepare the input, and returns the arguments that carry it. */
export function argumentsFor(
  { form, at }: Inlet,
  { parameters }: Callable,
  script: Script,
): [first: string, second?: string] {
  const { type } = parameters[at];
  switch (form) {
    case "bytes":
    case "range": {
      // To many a function, a length of zero means that the text ends in a NUL.
      script.needsSomeInput = true;
      const start = script.cast(script.spell(type, 0, type.stars > 0), "data");
      return [start, form === "bytes" ? "size" : `${start} + size`];
    }
    case "text":
      return [cString(script)];
    case "container":
      if (!type.base.startsWith("vector")) return [cxxString(script)];
      return [`${script.spell(type).trim()}(data, data + size)`];
    case "stream": {
      script.includes.add("sstream").add("string");
      const stream = script.freshName("stream");
      script.steps.push(`std::istringstream ${stream}(std::string(data, data + size));`);
      return [stream];
    }
    case "file":
      return [temporaryFile(script)];
    case "path": {
      const [file, path] = [temporaryFile(script), script.freshName("path")];
      script.steps.push(`char ${path}[32];`, `snprintf(${path}, sizeof ${path}, "/dev/fd/%d", fileno(${file}));`);
      return [path];
    }
  }
}
