/* Linked only if src/compile/link.ts asks for it. */
const _Bool bunny_has_ubsan = 1;
