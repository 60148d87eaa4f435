import { packagePath } from "../paths.js";

/** The options that let a real compiler accept `text`, which may use our keywords without including bunny.h. */
export function markerFlags(text: string | undefined): string[] {
  const usesMarker = text !== undefined && /(?<!\/\*)\bBunny(?:Skip|Snoop)\b/.test(text);
  return usesMarker ? ["-include", packagePath("runtime/include/bunny.h")] : [];
}
