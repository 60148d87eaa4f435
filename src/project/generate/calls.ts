// Writes a call with all that it needs: objects made beforehand, places for its results, and the calls that free them.
import type { Callable, Declarations } from "../headers/declarations.js";
import { isByte, isInteger, isScalar, type Parameter, type Type } from "../headers/types.js";
import { isLengthOf } from "./inputs.js";
import type { Script } from "./script.js";
import { isCreating, isDestroying, isInitialising, isLength, wordsOf } from "./words.js";

/** The harness cannot be written. */
export class Unwritable extends Error {}

/** Something of the library's that the harness holds. `pointer` is an expression for its address. */
export interface Held {
  type: Type;
  pointer: string;
}

const OUTPUT_BYTES = "1 << 16";
const DEEPEST_CREATION = 2;

export function fullName({ scopes, name, kind }: Callable): string {
  return [...scopes, ...(kind === "constructor" ? [] : [name])].join("::");
}

/** The plainest name is the likeliest to be the general one. */
function plainest(callables: readonly Callable[]): Callable | undefined {
  const cost = ({ name, parameters }: Callable): number =>
    100 * (wordsOf(name).length + parameters.length) + name.length;
  return callables.toSorted((a, b) => cost(a) - cost(b)).at(0);
}

export class Calls {
  readonly held: Held[] = [];
  private depth = 0;
  private isPumping = false;

  constructor(
    private readonly library: Declarations,
    private readonly script: Script,
  ) {}

  /** `given` has the arguments that are settled, by position. Returns the result, if it is an object. */
  call(callable: Callable, given: ReadonlyMap<number, string>, onObject?: string): Held | undefined {
    const { script } = this;
    const { result, kind, name } = callable;
    const receiver = kind === "method" ? (onObject ?? this.receiver(callable)) : "";
    const list = this.argumentList(callable, given);
    if (kind === "constructor") {
      if (this.library.aggregates.get(name)?.isAbstract) throw new Unwritable();
      script.steps.push(`${fullName(callable)} ${script.freshName("object")}${list === "" ? "" : `(${list})`};`);
      return undefined;
    }
    const expression = `${kind === "method" ? receiver + name : fullName(callable)}(${list})`;
    if (
      result.pointers !== 1 ||
      result.isConst ||
      (kind === "method" && !isCreating(name) && !this.destroyerOf(result))
    ) {
      script.steps.push(`${expression};`);
      return undefined;
    }
    const pointer = script.variable(script.spell(result), isByte(result) ? "output" : this.nounOf(result), expression);
    this.release(result, pointer, true);
    const held = { type: result, pointer };
    this.held.unshift(held);
    return held;
  }

  /** Takes the next piece from an object that has the input. Its other arguments are filled in, so none is set up. */
  pump(callable: Callable, object: Held): void {
    this.isPumping = true;
    this.call(callable, new Map([[0, object.pointer]]));
    this.isPumping = false;
  }

  private argumentList({ parameters }: Callable, given: ReadonlyMap<number, string>): string {
    const values = new Map(given);
    const needed =
      Math.max(
        ...given.keys(),
        parameters.findLastIndex(({ hasDefault }) => !hasDefault),
      ) + 1;
    for (let at = 0; at < needed; at++) if (!values.has(at)) values.set(at, this.argument(parameters, at, values));
    return Array.from(
      { length: Math.max(...values.keys(), -1) + 1 },
      (_, at) => values.get(at) ?? this.argument(parameters, at, values),
    ).join(", ");
  }

  private argument(parameters: readonly Parameter[], at: number, values: Map<number, string>): string {
    const { script, library } = this;
    const { type, name } = parameters[at];
    const noun = /^[a-z]\w*$/.test(name) ? name : this.nounOf(type);
    const isEnum = library.types.enums.has(type.base);
    if (type.callback) return this.callback(type.callback);
    if (type.pointers === 0 && !type.isReference) {
      if (isScalar(type)) return type.base === "bool" ? "false" : "0";
      if (isEnum) return script.isCxx ? `${script.spell(type).trim()}{}` : "0";
    }
    if (type.pointers === 1 && isByte(type) && !type.isReference)
      return type.isConst ? script.nothing : this.outputBuffer(parameters, at, values);
    if (type.pointers > type.stars && type.pointers > 1 && type.stars === 0) throw new Unwritable();
    if (type.pointers === 2 || (type.pointers === 1 && type.isReference)) {
      const pointee = { ...type, stars: type.stars - Number(!type.isReference), pointers: 1 };
      const pointer = script.variable(script.spell(pointee), noun, script.nothing);
      // What marks the end of the parsed text points into the input.
      if (!type.isConst && !/end|rest|tail|next/i.test(name)) this.release(pointee, pointer, true);
      return type.isReference ? pointer : `&${pointer}`;
    }
    if (type.pointers > 2) throw new Unwritable();
    if (isScalar(type) || isEnum) {
      const variable = script.variable(script.spell(type, type.stars), noun, script.isCxx ? "{}" : "0");
      return type.pointers === 1 ? `&${variable}` : variable;
    }
    const pointer = this.held.find((held) => held.type.base === type.base)?.pointer ?? this.object(type, noun);
    return type.pointers === 1 ? pointer : pointer.startsWith("&") ? pointer.slice(1) : `*${pointer}`;
  }

  private outputBuffer(parameters: readonly Parameter[], at: number, values: Map<number, string>): string {
    const { script } = this;
    const { type } = parameters[at];
    const isCapacity = (parameter: Parameter, index: number): boolean =>
      index > at &&
      index <= at + 2 &&
      !values.has(index) &&
      (isLengthOf(parameter) ||
        (parameter.type.pointers === 1 && isInteger(parameter.type) && isLength(parameter.name)));
    const capacityAt = parameters.findIndex(isCapacity);
    // A pointer to nothing in particular is the caller's own, for its callbacks.
    if (capacityAt < 0 && type.base === "void") return script.nothing;
    if (capacityAt < 0 || type.stars === 0) throw new Unwritable();
    const buffer = script.freshName("buffer");
    script.steps.push(`static ${type.base === "void" ? "char " : script.spell(type, 1)}${buffer}[${OUTPUT_BYTES}];`);
    const capacity = parameters[capacityAt].type;
    const size = `sizeof ${buffer}`;
    values.set(
      capacityAt,
      capacity.pointers === 0 ? size : `&${script.variable(script.spell(capacity, capacity.stars), "capacity", size)}`,
    );
    return buffer;
  }

  private callback({ result, parameters }: NonNullable<Type["callback"]>): string {
    const { script } = this;
    if (result.pointers > 0 || parameters.some(({ type }) => type.callback)) return script.nothing;
    const name = script.freshName("ignore");
    const names = parameters.map((parameter, at) => parameter.name || `unused${at + 1}`);
    const list = parameters.map(
      ({ type }, at) => `${script.spell(type, 0, type.isReference)}${type.isReference ? "&" : ""}${names[at]}`,
    );
    const body = [
      ...(names.length > 0 ? [`${names.map((unused) => `(void)${unused}`).join(", ")};`] : []),
      ...(result.base === "void" ? [] : ["return 0;"]),
    ];
    script.helpers.push(
      `static ${script.spell(result)}${name}(${list.join(", ") || "void"}) {\n${body.map((line) => `  ${line}\n`).join("")}}`,
    );
    return name;
  }

  private receiver({ scopes }: Callable): string {
    const base = scopes.at(-1) ?? "";
    const type = { spelling: base, base, stars: 1, pointers: 1, isConst: false, isReference: false };
    const pointer = this.object(type, this.nounOf(type));
    return pointer.startsWith("&") ? `${pointer.slice(1)}.` : `${pointer}->`;
  }

  /** Makes one in whichever way the library offers, and returns an expression for its address. */
  private object(type: Type, noun: string): string {
    const { script, library } = this;
    const aggregate = library.aggregates.get(type.base);
    const callables = library.callables.filter(({ parameters }) =>
      parameters.every((one) => one.hasDefault || one.type.base !== type.base || parameters[0] === one),
    );
    const isPlain = ({ parameters }: Callable, from: number): boolean =>
      parameters
        .slice(from)
        .every(
          (one) =>
            one.hasDefault ||
            !isByte(one.type) ||
            one.type.pointers === 0 ||
            one.type.base === "void" ||
            /encoding/i.test(one.name),
        );
    const constructors = callables.filter(
      ({ kind, name, parameters }) =>
        kind === "constructor" && name === type.base && parameters.at(0)?.type.base !== name,
    );
    const constructor = plainest(constructors.filter((one) => isPlain(one, 0)));
    const initialiser = plainest(
      callables.filter((one) => this.takes(one, type, 1) && isInitialising(one.name) && isPlain(one, 1)),
    );
    const creator = plainest(
      callables.filter(
        (one) =>
          one.kind !== "constructor" &&
          one.result.base === type.base &&
          one.result.pointers === 1 &&
          isCreating(one.name) &&
          isPlain(one, 0) &&
          one.parameters.at(0)?.type.base !== type.base &&
          one.scopes.at(-1) !== (one.kind === "method" ? type.base : ""),
      ),
    );
    const isStandard = script.isCxx && /^(?:string|(?:vector|map|list)<.*)$/.test(type.base);
    const canBeLocal =
      aggregate &&
      !aggregate.isAbstract &&
      !aggregate.hasHiddenDestructor &&
      type.stars === type.pointers &&
      (!aggregate.hasConstructors || constructor);
    if (++this.depth > DEEPEST_CREATION + 1) throw new Unwritable();
    try {
      if (canBeLocal && this.isPumping) return this.local(type, noun, constructor, undefined);
      if (isStandard || (canBeLocal && (initialiser ?? constructor ?? !creator)))
        return this.local(type, noun, constructor, initialiser);
      if (!creator && type.isConst && type.pointers === 1) return script.nothing;
      const made = creator && this.call(creator, new Map());
      if (!made) throw new Unwritable();
      const release = script.releases.at(-1)?.includes(made.pointer) ? script.releases.pop() : undefined;
      script.leaveIf(`!${made.pointer}`);
      if (release !== undefined) script.releases.push(release.replace(`if (${made.pointer}) `, ""));
      return made.pointer;
    } finally {
      this.depth--;
    }
  }

  private local(
    type: Type,
    noun: string,
    constructor: Callable | undefined,
    initialiser: Callable | undefined,
  ): string {
    const { script } = this;
    const list = constructor ? this.argumentList(constructor, new Map()) : "";
    const name = script.freshName(noun);
    const start = list !== "" ? `(${list})` : constructor || initialiser ? "" : script.isCxx ? "{}" : " = {0}";
    script.steps.push(`${script.spell(type, type.stars)}${name}${start};`);
    if (initialiser) this.call(initialiser, new Map([[0, `&${name}`]]));
    if (!constructor && !type.isConst) this.release(type, `&${name}`, false);
    this.held.push({ type, pointer: `&${name}` });
    return `&${name}`;
  }

  private takes({ kind, parameters }: Callable, type: Type, pointers: number): boolean {
    const first = parameters.at(0)?.type;
    return kind === "function" && first?.base === type.base && first.pointers === pointers;
  }

  private destroyerOf(type: Type): Callable | undefined {
    const all = this.library.callables.filter(
      ({ name, parameters }) => isDestroying(name) && parameters.filter((one) => !one.hasDefault).length === 1,
    );
    const own = plainest(all.filter((one) => this.takes(one, type, 1) || this.takes(one, type, 2)));
    return (
      own ??
      (isByte(type)
        ? plainest(all.filter((one) => this.takes(one, { ...type, base: "void" }, 1) && /free/i.test(one.name)))
        : undefined)
    );
  }

  private release(type: Type, pointer: string, isOnHeap: boolean): void {
    const { script } = this;
    const destroyer = this.destroyerOf(type);
    const guard = isOnHeap ? `if (${pointer}) ` : "";
    if (destroyer && (isOnHeap || destroyer.parameters[0].type.pointers === 1)) {
      script.releases.push(
        `${guard}${fullName(destroyer)}(${destroyer.parameters[0].type.pointers === 2 ? "&" : ""}${pointer});`,
      );
    } else if (isOnHeap && script.isCxx && this.library.aggregates.has(type.base)) {
      script.releases.push(`delete ${pointer};`);
    } else if (isOnHeap) {
      script.includes.add("stdlib.h");
      script.releases.push(`free(${pointer});`);
      script.mayLeak ||= !isByte(type);
    }
  }

  private nounOf({ spelling }: Type): string {
    const noun = wordsOf(spelling)
      .filter(
        (word) =>
          word.length > 2 &&
          !/^(?:struct|ptr|const|int|char|bool|long|void|short|unsigned|float|double|class|string)$/.test(word),
      )
      .at(-1);
    return noun === undefined || this.library.callables.some(({ name }) => name === noun) ? "result" : noun;
  }
}
