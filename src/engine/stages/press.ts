import { Approach } from "../limits/approach.js";
import { type Dial, dialsOf, type Edit, fieldDialsAround } from "../limits/dials.js";
import { Loops } from "../limits/loops.js";
import { Meter, SIZE_LIMIT } from "../limits/meter.js";
import { Subjects } from "../limits/subjects.js";
import { Layouts } from "../layout/layouts.js";
import { distanceTo } from "../solve/goals.js";
import type { Stage, Tools } from "./stage.js";

type Needs = Tools<"executor" | "evaluator" | "corpus" | "focus" | "scheduler" | "random" | "maxLength" | "uses">;

/** For one site: an edit that takes it to its limit, and one that takes it just past. */
interface Extremes {
  within?: Edit;
  past?: Edit;
}

/** A first experiment takes about this long. */
const EXPERIMENT_NS = 15_000_000;
const CLOSING_NS = 20_000_000;
const DIALS = { least: 48, most: 1024 };
const FINEST_PER_SITE = 2;
const MOST_ROUNDS = 10;
/** Where a size held in a narrow type wraps. */
const WRAPS = [2 ** 8, 2 ** 15, 2 ** 16, 2 ** 32];
/** Of the room that is left in the input. A shorter run passes a limit that would refuse the longest. */
const FILLINGS = [1 / 48, 1 / 12, 1 / 3, 1];
const LONGEST_ROW = 4;
const MIXTURES_PER_SITE = 3;

function nudgeOf(dial: Dial): Edit[] {
  return [dial.edit(dial.nudge)];
}

/**
 * Most memory errors lie at a limit, on a path that coverage already has. This stage finds which fields, numbers and
 * repeated pieces of an input move its sizes and comparisons. It takes each to its limit, then several at once, and it
 * fills each loop for as long as the input has room.
 */
export class Press implements Stage {
  private readonly subjects: Subjects;
  private readonly loops = new Loops();
  private readonly layouts = new Layouts();

  constructor(private readonly tools: Needs) {
    this.subjects = new Subjects(tools);
  }

  async step(): Promise<boolean> {
    const { tools, loops } = this;
    const { random, maxLength, uses } = tools;
    const subject = uses("limits") || uses("repetition") ? await this.subjects.next() : undefined;
    if (!subject) return false;
    const { entry, probes } = subject;
    const { data } = entry;
    const fields = uses("records") ? (this.layouts.of(data, true).at(0)?.fields ?? []) : [];
    const meter = new Meter(tools, entry, fields, uses("limits") ? probes : []);
    const count = Math.max(DIALS.least, Math.min(EXPERIMENT_NS / entry.cost, DIALS.most));
    const dials = dialsOf(data, count, maxLength, random);
    const [copying, setting] = [dials.filter(({ growth }) => growth > 0), dials.filter(({ growth }) => growth === 0)];
    const [base, ...copied] = await meter.read([[], ...copying.map(nudgeOf)], (variant, touched) => {
      if (variant === 0) loops.begin(touched);
      else loops.note(copying[variant - 1], touched);
    });
    const nudges = new Map(copying.map((dial, index) => [dial, copied[index]]));
    const approaches = meter.probes.length > 0 ? await this.aim(meter, data, base, nudges, setting) : [];
    await this.close(meter, approaches);
    for (const { column, points } of approaches) if (points[0].gap === 0) this.subjects.settle(meter.probes[column]);
    await meter.read([...this.wraps(meter, approaches), ...this.mixtures(this.extremes(meter, base, approaches))]);
    if (uses("repetition"))
      await meter.read(
        loops.take().flatMap((dial) => FILLINGS.map((part) => [dial.edit(Math.floor(part * dial.most))])),
      );
    return true;
  }

  /** Nudges the other dials too, and then the fields around the bytes that matter. Chooses a few for each site. */
  private async aim(
    meter: Meter,
    data: Uint8Array,
    base: readonly number[],
    nudges: Map<Dial, readonly number[]>,
    others: readonly Dial[],
  ): Promise<Approach[]> {
    const { random } = this.tools;
    const nudge = async (dials: readonly Dial[]): Promise<void> => {
      (await meter.read(dials.map(nudgeOf))).forEach((reading, index) => nudges.set(dials[index], reading));
    };
    // The finest dial can come nearest.
    const moversOf = (column: number): Approach[] =>
      random
        .shuffle([...nudges].filter(([, reading]) => Math.abs(reading[column] - base[column]) > 0))
        .map(([dial, reading]) => new Approach(dial, column, base[column], reading[column]))
        .sort((a, b) => a.stride - b.stride);
    await nudge(others);
    const places = base.flatMap(
      (_, column) => moversOf(column).find(({ dial }) => dial.fieldAt !== undefined)?.dial.fieldAt ?? [],
    );
    await nudge([...new Set(places)].flatMap((at) => fieldDialsAround(data, at)));
    return base.flatMap((_, column) => {
      const movers = moversOf(column);
      const able = movers.filter(({ fallsShort }) => !fallsShort);
      return able.length === 0
        ? movers.slice(-1)
        : [...able.slice(0, FINEST_PER_SITE), ...random.shuffle(able.slice(FINEST_PER_SITE)).slice(0, 1)];
    });
  }

  /** Near a limit runs are often slow, so short inputs go first, and each is run once for all that want it. */
  private async close(meter: Meter, approaches: readonly Approach[]): Promise<void> {
    const { evaluator } = this.tools;
    const end = evaluator.clock() + CLOSING_NS;
    const attempt = async (turnsOf: (approach: Approach) => number[]): Promise<boolean> => {
      const trials: { dial: Dial; turns: number; wanting: Approach[] }[] = [];
      for (const approach of approaches) {
        for (const turns of turnsOf(approach)) {
          const twin = trials.find((trial) => trial.dial === approach.dial && trial.turns === turns);
          if (twin) twin.wanting.push(approach);
          else trials.push({ dial: approach.dial, turns, wanting: [approach] });
        }
      }
      trials.sort((a, b) => a.turns * a.dial.growth - b.turns * b.dial.growth);
      const readings = await meter.read(trials.map(({ dial, turns }) => [dial.edit(turns)]));
      trials.forEach(({ turns, wanting }, index) => {
        for (const approach of wanting) approach.note(turns, readings[index][approach.column]);
      });
      return trials.length > 0 && evaluator.clock() < end;
    };
    for (let round = 0; round < MOST_ROUNDS && (await attempt((approach) => [approach.next() ?? []].flat()));) round++;
    await attempt((approach) => approach.neighbours());
  }

  private wraps({ probes }: Meter, approaches: readonly Approach[]): Edit[][] {
    const sites = this.tools.executor.artifact.probes;
    return approaches
      .filter(({ column }) => sites[probes[column]].isSize)
      .flatMap((approach) => {
        const all = WRAPS.flatMap((size) => [0, 1].map((more) => approach.turnsFor(size - SIZE_LIMIT) + more));
        return [...new Set(all)]
          .filter((turns) => turns <= approach.dial.most)
          .map((turns) => [approach.dial.edit(turns)]);
      });
  }

  private extremes({ probes }: Meter, base: readonly number[], approaches: readonly Approach[]): Extremes[] {
    return probes.flatMap((probe, column) => {
      const site = this.tools.executor.artifact.probes[probe];
      const holds = (gap: number): boolean => (site.isSize ? gap < 0 : distanceTo(true, site, gap) === 0);
      const nearestFirst = approaches
        .filter((approach) => approach.column === column)
        .flatMap(({ dial, points }) => points.map(({ turns, gap }) => ({ dial, turns, gap })))
        .sort((a, b) => Math.abs(a.gap) - Math.abs(b.gap) || Math.abs(a.turns) - Math.abs(b.turns));
      const [within, past] = [true, false].map((isSame) => {
        const point = nearestFirst.find(({ gap }) => (holds(gap) === holds(base[column])) === isSame);
        return point && point.turns !== 0 ? point.dial.edit(point.turns) : undefined;
      });
      return (within ?? past) ? [{ within, past }] : [];
    });
  }

  /** Checks that stand in a row mostly guard one thing, which needs them all at their limits. */
  private mixtures(extremes: readonly Extremes[]): Edit[][] {
    const { random } = this.tools;
    const mixtures: (Edit | undefined)[][] = [];
    extremes.forEach((_, first) => {
      for (let end = first + 2; end <= Math.min(first + LONGEST_ROW, extremes.length); end++)
        mixtures.push(extremes.slice(first, end).map(({ within }) => within));
      for (let mixture = 0; mixture < MIXTURES_PER_SITE; mixture++)
        mixtures.push(
          extremes
            .slice(first, first + 2 * LONGEST_ROW)
            .map(({ within, past }) => random.pick([within, within, past, undefined])),
        );
    });
    return mixtures.map((edits) => edits.filter((edit) => edit !== undefined)).filter((edits) => edits.length > 1);
  }
}
