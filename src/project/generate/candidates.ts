import type { Callable, Declarations } from "../headers/declarations.js";
import type { PublicHeader } from "../headers/public-headers.js";
import { isByte, isScalar } from "../headers/types.js";
import { Calls, fullName, type Held, Unwritable } from "./calls.js";
import { argumentsFor, type Inlet, inletOf } from "./inputs.js";
import { Script } from "./script.js";
import { isAccessor, isConsuming, isFeeding, isParsing, isPumping, isWriting, wordsOf } from "./words.js";

/** A harness that has yet to be tried. */
export interface Candidate {
  /** The functions that it is about, as in a sentence. */
  subject: string;
  name: string;
  isCxx: boolean;
  text: string;
  /** A leak may well be its own fault. */
  mayLeak: boolean;
  promise: number;
}

/** Memory is quickest, and a file is mostly another way to the same code. */
const PROMISE_OF_FORM: Record<Inlet["form"], number> = {
  bytes: 3,
  range: 3,
  container: 3,
  text: 2,
  stream: 2,
  file: 1,
  path: 0.5,
};
/** To tell overloads apart. */
const NAME_OF_FORM: Partial<Record<Inlet["form"], string>> = { container: "string", text: "c_string" };
const MOST_PUMPS = 3;

function promiseOf({ name, scopes, kind, parameters }: Callable, { form }: Inlet): number {
  const named = kind === "constructor" ? scopes.join("_") : name;
  const byName = isParsing(named) ? 10 : isConsuming(named) ? 5 : isAccessor(named) ? -3 : 0;
  const needed = parameters.filter(({ hasDefault }) => !hasDefault).length;
  return byName + PROMISE_OF_FORM[form] - 0.3 * needed - 0.2 * wordsOf(name).length;
}

/** Functions whose first parameter is the object, and that take no other data. */
function usersOf({ type }: Held, { callables }: Declarations): Callable[] {
  return callables.filter((callable) => {
    const first = callable.parameters.at(0)?.type;
    return callable.kind === "function" && first?.base === type.base && first.pointers === 1 && !inletOf(callable);
  });
}

/** Writing the result out again runs much of a library, and shows up a tree that was built wrongly. */
function writeOut(result: Held, library: Declarations, calls: Calls, script: Script): void {
  const [writer] = usersOf(result, library)
    .filter(({ name, result: text }) => isWriting(name) && isByte(text) && text.pointers === 1 && !text.isConst)
    .filter(({ parameters }) => parameters.slice(1).every(({ type }) => type.pointers === 0 && isScalar(type)))
    .sort((a, b) => a.name.length - b.name.length) as (Callable | undefined)[];
  if (writer) nested(script, `if (${result.pointer})`, () => calls.call(writer, new Map([[0, result.pointer]])));
}

/** Puts what `write` adds into a block of its own, which also releases what it acquires. */
function nested(script: Script, opening: string, write: () => unknown, closing = "}"): void {
  const [steps, releases] = [script.steps.length, script.releases.length];
  write();
  const lines = [...script.steps.splice(steps), ...script.releases.splice(releases).reverse()];
  script.steps.push(`${opening} {`, ...lines.map((line) => `  ${line}`), closing);
}

function write(
  callable: Callable,
  inlet: Inlet,
  library: Declarations,
  header: PublicHeader,
  pump?: Callable,
): { script: Script; held: Held[] } | undefined {
  const script = new Script(header.isCxx, library.types);
  const calls = new Calls(library, script);
  const body = (): void => {
    const [first, second] = argumentsFor(inlet, callable, script);
    const given = new Map([[inlet.at, first]]);
    if (inlet.secondAt !== undefined && second !== undefined) given.set(inlet.secondAt, second);
    if (!header.isCxx || (callable.scopes.length === 0 && !/container|stream/.test(inlet.form))) {
      run(given);
      return;
    }
    script.includes.add("exception");
    nested(
      script,
      "try",
      () => {
        run(given);
      },
      "} catch (const std::exception &) {\n    /* The library's way to refuse an input. */\n  }",
    );
  };
  const run = (given: Map<number, string>): void => {
    const result = calls.call(callable, given);
    const object = pump && calls.held.find(({ type }) => type.base === pump.parameters[0].type.base);
    if (pump && object) {
      const turn = (): void => {
        calls.pump(pump, object);
      };
      // Each turn of such a function takes one piece of the input, so this many reach its end.
      if (/load|run|execute/i.test(pump.name)) nested(script, object === result ? `if (${object.pointer})` : "", turn);
      else
        nested(
          script,
          `for (size_t turn = 0; ${object === result ? `${object.pointer} && ` : ""}turn <= size; turn++)`,
          turn,
        );
    } else if (result && !isByte(result.type)) {
      writeOut(result, library, calls, script);
    }
  };
  try {
    body();
    return { script, held: calls.held };
  } catch (error) {
    if (error instanceof Unwritable) return undefined;
    throw error;
  }
}

/** Harnesses for each function that takes outside data and that `isPublic`. */
export function candidatesFor(
  library: Declarations,
  header: PublicHeader,
  isPublic: (callable: Callable) => boolean,
): Candidate[] {
  return library.callables.filter(isPublic).flatMap((callable) => {
    const inlet = inletOf(callable);
    const isOutput = inlet !== undefined && /file|path/.test(inlet.form) && isWriting(callable.name);
    const alone = inlet && !isOutput && write(callable, inlet, library, header);
    if (!alone) return [];
    const object =
      isFeeding(callable.name) && !isParsing(callable.name.replace(/parser|reader|from/i, ""))
        ? alone.held.at(0)
        : undefined;
    const pumps = (object && !isByte(object.type) ? usersOf(object, library) : [])
      .filter(({ name }) => isPumping(name) && !isAccessor(name))
      .slice(0, MOST_PUMPS);
    return [undefined, ...pumps].flatMap((pump) => {
      const { script } = (pump ? write(callable, inlet, library, header, pump) : alone) ?? {};
      if (!script) return [];
      const subject = [callable, ...(pump ? [pump] : [])].map(fullName).join(" and ");
      const named = pump ?? callable;
      const owner = named.kind === "function" ? [] : named.scopes.slice(-1);
      const isOverloaded = library.callables.some(
        (other) => other !== callable && fullName(other) === fullName(callable) && inletOf(other),
      );
      return {
        subject,
        name: [
          ...new Set([...owner, named.name, ...(isOverloaded ? [NAME_OF_FORM[inlet.form] ?? inlet.form] : [])]),
        ].join("_"),
        isCxx: header.isCxx,
        text: script.text(header.name, subject).replaceAll(/^( +) \{$/gm, "$1{"),
        mayLeak: script.mayLeak,
        promise: pump ? 10 + PROMISE_OF_FORM[inlet.form] - 1 : promiseOf(callable, inlet),
      };
    });
  });
}
