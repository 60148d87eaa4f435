import { describeChange } from "./change.js";
import type { CampaignEvent } from "./events.js";
import { fittedLines, statusLine, statusRows } from "./status.js";
import {
  counted,
  describeEnd,
  describeFinding,
  describeSamples,
  describeStart,
  describeUnsaved,
  grouped,
  printable,
  printableLine,
} from "./text.js";

export interface Screen {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
  /** A front end prints an error by itself, to stderr. */
  showsErrors?: boolean;
}

const ERASE_LINE = "\r\x1b[K";
const LINE_UP = "\x1b[A";
const FIRST_LINE_SECONDS = 2;
const LONGEST_SILENCE_SECONDS = 30;

/** For one of several campaigns that run at once: each line says whose it is. */
export function labelled(screen: Screen, label: string): Screen {
  return { write: (text) => screen.write(text.replaceAll(/^(?=.)/gm, () => `[${printableLine(label)}] `)) };
}

/** Tells a campaign's story: with a live status line on a terminal, and with plain lines now and then elsewhere. */
export function narrator(screen: Screen): (event: CampaignEvent) => void {
  const isLive = screen.isTTY === true && process.env.TERM !== "dumb";
  let timeMs: number | undefined;
  let nextLineAt = FIRST_LINE_SECONDS;
  let linesShown = 1;
  const erasure = (): string => {
    const codes = ERASE_LINE + (LINE_UP + ERASE_LINE).repeat(linesShown - 1);
    linesShown = 1;
    return codes;
  };
  const say = (text: string): void => {
    screen.write(`${isLive ? erasure() : ""}${printable(text)}\n`);
  };

  return (event) => {
    switch (event.type) {
      case "start":
        timeMs = event.timeMs;
        say(describeStart(event));
        break;
      case "progress":
        if (isLive) {
          const lines = fittedLines(statusRows(event, timeMs), screen.columns ? screen.columns - 1 : Infinity);
          screen.write(erasure() + lines.join("\n"));
          linesShown = lines.length;
        } else if (event.stats.elapsedSeconds >= nextLineAt) {
          nextLineAt += Math.min(nextLineAt, LONGEST_SILENCE_SECONDS);
          say(statusLine(statusRows(event, timeMs)));
        }
        break;
      case "warning":
        say(`Warning: ${printableLine(event.message)}`);
        break;
      case "finding":
        say(`\n${describeFinding(event.finding)}\n`);
        break;
      case "unsaved":
        say(`\n${describeUnsaved(event.finding)}\n`);
        break;
      case "reduced":
        say(
          `Reduced the corpus from ${grouped(event.before)} to ${counted(event.after, "input")}, with the same coverage.`,
        );
        break;
      case "note":
        say(event.message);
        break;
      case "samples":
        say(describeSamples(event));
        break;
      case "loaded":
        break;
      case "error":
        if (isLive) screen.write(erasure());
        if (screen.showsErrors) say(`Error: ${event.message}`);
        break;
      case "end":
        if (event.change && event.reason !== "replayed") say(describeChange(event.change));
        say(describeEnd(event));
        break;
    }
  };
}
