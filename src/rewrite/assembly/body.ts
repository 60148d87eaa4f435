// One routine, with the line of the user's that each of its instructions serves.
import { type Block, blocksOf } from "./graph.js";
import type { Instruction, Listing, Place, Routine } from "./listing.js";

const TOOLCHAIN_FILE =
  /\/include\/(?:[\w-]+\/)?(?:c\+\+|bits)\/|\/lib(?:64)?\/(?:gcc|gcc-cross|clang)\/|\/(?:bunny|FuzzedDataProvider)\.h$|\/<[\w -]+>$|^$/;
const TEXT_COMPARISON = /^_ZSt(?:eq|ne)Ic|^_ZNKSt\w*basic_string\w*(?:compare|find|starts_with|ends_with)/;
const verdicts = new Map<string, boolean>();

export function isUsers(place: Place | undefined): place is Place {
  if (place && !verdicts.has(place.path)) verdicts.set(place.path, !TOOLCHAIN_FILE.test(place.path));
  return place !== undefined && verdicts.get(place.path) === true;
}

export class Body {
  readonly blocks: Block[];
  /** Where it is defined. */
  readonly place: Place | undefined;
  /** False for one that is the standard library's through and through. */
  readonly hasUsersCode: boolean;
  /** It is one of the library's comparisons of strings, which an unoptimised build does not inline. */
  readonly comparesText: boolean;
  private readonly owners = new Map<Instruction, Place | undefined>();

  constructor(
    readonly routine: Routine,
    listing: Listing,
    readonly isWanted: (place: Place) => boolean,
  ) {
    const { instructions } = routine;
    this.blocks = blocksOf(routine, listing);
    this.place = instructions[0].statements.at(0) ?? instructions.find(({ place }) => place)?.place;
    let owner: Place | undefined;
    for (const instruction of instructions) {
      owner = isUsers(instruction.place) ? instruction.place : (instruction.statements.findLast(isUsers) ?? owner);
      this.owners.set(instruction, owner);
    }
    this.comparesText = TEXT_COMPARISON.test(routine.symbol);
    this.hasUsersCode = owner !== undefined;
  }

  /** Where its sites belong, unless they are unwanted. Inlined library code goes to the user's line before it. */
  placeOf(instruction: Instruction): Place | undefined {
    const place = this.owners.get(instruction) ?? instruction.place ?? this.place;
    return place && this.isWanted(place) ? place : undefined;
  }

  /** Where code goes that is to run on each way into the block; for the entry, only on a call. */
  startOf({ instructions: [first], door, predecessors }: Block): number {
    if (first.mnemonic === "endbr64") return first.end;
    const loopHead =
      door === "entry" &&
      predecessors.length > 0 &&
      first.labels.findLast(({ name }) => /^\.L(?:\d|BB\d+_)/.test(name));
    return loopHead ? loopHead.start : first.start;
  }
}
