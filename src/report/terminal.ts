import type { CampaignEvent } from "./events.js";
import {
  counted,
  describeEnd,
  describeFinding,
  describeStart,
  describeUnsaved,
  grouped,
  printable,
  printableLine,
  statusLine,
} from "./text.js";

export interface Screen {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
}

const ERASE_LINE = "\r\x1b[K";
const FIRST_LINE_SECONDS = 2;
const LONGEST_SILENCE_SECONDS = 30;

/** Tells a campaign's story: with a live status line on a terminal, and with plain lines now and then elsewhere. */
export function narrator(screen: Screen): (event: CampaignEvent) => void {
  const isLive = screen.isTTY === true && process.env.TERM !== "dumb";
  let timeMs: number | undefined;
  let nextLineAt = FIRST_LINE_SECONDS;
  const say = (text: string): void => {
    screen.write(`${isLive ? ERASE_LINE : ""}${printable(text)}\n`);
  };

  return (event) => {
    switch (event.type) {
      case "start":
        timeMs = event.timeMs;
        say(describeStart(event));
        break;
      case "progress":
        if (isLive) {
          // A line that wraps cannot be erased.
          screen.write(
            ERASE_LINE + statusLine(event.stats, timeMs).slice(0, screen.columns ? screen.columns - 1 : undefined),
          );
        } else if (event.stats.elapsedSeconds >= nextLineAt) {
          nextLineAt += Math.min(nextLineAt, LONGEST_SILENCE_SECONDS);
          say(statusLine(event.stats, timeMs));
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
      case "loaded":
        break;
      case "end":
        say(describeEnd(event));
        break;
    }
  };
}
