// Makes all that a build needs of Bunny. With --again, it also brings native parts that exist up to date.
import "./translate.js";

const { buildNativeParts, prepareNativeParts } = await import("../dist/native.js");
try {
  if (process.argv.includes("--again")) buildNativeParts(true);
  else prepareNativeParts();
} catch (error) {
  console.error(`bunny: ${error.message}\n${error.remedy ?? ""}`);
  process.exitCode = 2;
}
