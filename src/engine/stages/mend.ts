import { ALL_CLOSED, type Gates } from "../../execute/gates.js";
import type { Evaluation } from "../evaluator.js";
import { bytesOf, textOf } from "../tokens/token-set.js";
import type { Tools } from "./stage.js";

type Needs = Tools<"evaluator" | "tracer" | "checksums">;

const MOST_ROUNDS = 4;
const RECORDS_PER_SITE = 32;

interface Options {
  watching?: Gates;
  /** Hears what each run touched, and which input of the batch it began as. */
  onRun?: (origin: number, touched: Uint32Array) => void;
}

/** Runs the batch; then, for each input that failed a checksum, runs it again with the checksum made good. */
export async function evaluateMending(
  { evaluator, tracer, checksums }: Needs,
  { watching = ALL_CLOSED, onRun }: Options = {},
): Promise<Evaluation> {
  const { batch } = evaluator;
  const total: Evaluation = { runs: 0, nanoseconds: 0, discoveries: [], faults: [] };
  let inputs = Array.from({ length: batch.count }, (_, origin) => ({ origin, text: textOf(batch.copyOf(origin)) }));
  for (let round = 1; inputs.length > 0; round++) {
    const { traces, evaluation } = await tracer.traceBatch(
      checksums.gatesWith(watching),
      RECORDS_PER_SITE,
      onRun &&
        (({ input, touched }) => {
          onRun(inputs[input].origin, touched);
        }),
    );
    total.runs ||= evaluation.runs;
    total.nanoseconds += evaluation.nanoseconds;
    for (const discovery of evaluation.discoveries)
      total.discoveries.push({ ...discovery, input: inputs[discovery.input].origin });
    if (round === MOST_ROUNDS) break;
    inputs = inputs.flatMap(({ origin, text }, index) => {
      const mended = checksums.mend(traces[index] ?? [], text);
      return mended === undefined ? [] : { origin, text: mended };
    });
    for (const { text } of inputs) batch.add(bytesOf(text));
  }
  return total;
}
