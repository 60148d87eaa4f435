/** A function's name with its scopes, but without its result, template arguments and parameters. */
export function shortName(signature: string): string {
  const [plain, operator = ""] = signature.replaceAll("(anonymous namespace)::", "").split(/(?=\boperator\b)/, 2);
  let name = plain.replaceAll(/\[abi:\w+\]/g, "");
  for (let before; before !== name;) name = (before = name).replaceAll(/<[^<>]*>|\([^()]*\)(?: const)?/g, "");
  const last =
    name
      .replace(/ (?:\[clone.*|&+)$/, "")
      .split(" ")
      .at(-1) ?? "";
  return last + (/^operator(?:\(\)|[^(]*)/.exec(operator)?.[0] ?? "");
}

const SIZE_POSITIONS: [names: RegExp, position: number][] = [
  [/^(?:malloc|calloc|alloca|_Zn[aw]m)$/, 0],
  [/^realloc$/, 1],
  [/^(?:mem(?:cpy|move|set)|strncpy)$/, 2],
];

/** Which argument is the size, for a function of the C or C++ library that allocates, fills or copies memory. */
export function sizePosition(name: string): number | undefined {
  const plain = name.replace(/^__(?:builtin_|asan_)?/, "").replace(/_chk$/, "");
  return SIZE_POSITIONS.find(([names]) => names.test(plain))?.[1];
}
