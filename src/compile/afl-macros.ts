/** A call of a function in runtime/afl/, declared on the spot in a way that both C and C++ accept. */
function call(result: string, name: string, parameter: string, argument = ""): string {
  const symbol = `__bunny_afl_${name}`;
  return `(__extension__({extern ${result} ${symbol}(${parameter})__asm__("${symbol}");${symbol}(${argument});}))`;
}

const MACROS = {
  __AFL_HAVE_MANUAL_CONTROL: "1",
  "__AFL_INIT()": call("void", "init", "void"),
  "__AFL_LOOP(turns)": call("int", "loop", "unsigned", "turns"),
  // It stands at file scope, with or without a semicolon after it.
  "__AFL_FUZZ_INIT()": "struct __bunny_afl_unused;",
  __AFL_FUZZ_TESTCASE_BUF: call("unsigned char*", "buffer", "void"),
  __AFL_FUZZ_TESTCASE_LEN: call("unsigned", "length", "void"),
};

/** AFL's compilers predefine these, and its harnesses test for them with #ifdef. */
export const AFL_FLAGS: readonly string[] = Object.entries(MACROS).map(([name, value]) => `-D${name}=${value}`);
