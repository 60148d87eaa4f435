// The words that libraries commonly name things by. They say what is worth trying; a trial says what works.

/** `XMLDocument::LoadFile` and `xml_document_load_file` have the same. */
export function wordsOf(name: string): string[] {
  return name
    .replaceAll(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z])/g, "$1$3_$2$4")
    .toLowerCase()
    .split(/[^a-z\d]+/)
    .filter(Boolean);
}

function anyOf(list: string): (name: string) => boolean {
  const pattern = new RegExp(`^(?:${list.replaceAll(" ", "|")})\\d*$`);
  return (name) => wordsOf(name).some((word) => pattern.test(word));
}

export const isParsing = anyOf(
  "parse\\w* loads?\\w? read decode decompress uncompress inflate deseriali[sz]e unpack unmarshal scan lex tokeni[sz]e compile import from eval\\w* interpret",
);
export const isConsuming = anyOf(
  "input feed process open convert to validate verify check minify execute render format html split unescape encode compress",
);
export const isAccessor = anyOf(
  "get has add append insert remove delete replace set find lookup child attribute detach dot\\w*",
);
/** It hands an object its input, for another call to work through. */
export const isFeeding = anyOf("input init\\w* open new create from source");
export const isPumping = anyOf("parse load read next scan decode run execute");
export const isCreating = anyOf("new create\\w* alloc\\w* make init\\w* open");
export const isInitialising = anyOf("init init\\w+ setup");
export const isDestroying = anyOf(
  "free delete destroy release dispose close decref unref cleanup deinit uninit end fini",
);
export const isWriting = anyOf("print seriali[sz]e dumps? stringify render emit encode write save");
export const isPath = anyOf("file\\w* \\w*path\\w* fname");
export const isLength = anyOf("\\w*len length \\w*size \\w*sz n\\w?bytes bytes count n cap\\w* max\\w*");
export const isAboutOutput = anyOf("dst dest out\\w* cap\\w* max\\w*");
export const isLabel = anyOf("name key format fmt mode encoding prefix label sep\\w* delim\\w* indent");
