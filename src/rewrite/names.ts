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
