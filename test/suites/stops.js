// The long form of test/campaign/stops.test.js.
import t from "tap";
import { stopAtRandom } from "../support/stops.js";

t.setTimeout(0);
await stopAtRandom(t, Number(process.argv[2] ?? 100));
