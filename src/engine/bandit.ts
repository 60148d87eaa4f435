import type { Random } from "./random.js";

const TABLE_SIZE = 1024;
/** No choice falls below this part of an even share, since what pays changes as a campaign goes on. */
const LEAST_SHARE = 0.2;
/** Until a choice has earned about this many rewards, it is taken to be average. */
const PRIOR_REWARDS = 3;
const DECAY = 0.9;

/** Picks among a fixed number of choices, each in proportion to what it has lately earned per use. */
export class Bandit {
  private readonly uses: Float64Array;
  private readonly rewards: Float64Array;
  private readonly table = new Uint8Array(TABLE_SIZE);

  constructor(readonly size: number) {
    this.uses = new Float64Array(size);
    this.rewards = new Float64Array(size);
    this.reweigh();
  }

  choose(random: Random): number {
    return this.table[random.bits() & (TABLE_SIZE - 1)];
  }

  use(choice: number, amount = 1): void {
    this.uses[choice] += amount;
  }

  reward(choice: number, amount: number): void {
    this.rewards[choice] += amount;
  }

  reweigh(): void {
    const { uses, rewards, size } = this;
    const sum = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);
    const average = (sum(rewards) + 1) / (sum(uses) + 1);
    const weights = rewards.map((reward, choice) =>
      Math.max(LEAST_SHARE, (reward + PRIOR_REWARDS) / (uses[choice] * average + PRIOR_REWARDS)),
    );
    const total = sum(weights);
    for (let choice = 0, before = 0; choice < size; before += weights[choice++]) {
      this.table.fill(choice, Math.floor((before / total) * TABLE_SIZE));
      uses[choice] *= DECAY;
      rewards[choice] *= DECAY;
    }
  }
}
