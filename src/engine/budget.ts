import type { Corpus } from "./corpus.js";
import type { Evaluator } from "./evaluator.js";
import type { Stage } from "./stages/stage.js";

/** A stage, and the part of the time that it may take. With a range, its share follows how well it pays. */
export interface Allowance {
  stage: Stage;
  least: number;
  most: number;
}

interface Account extends Allowance {
  /** Nanoseconds that it may still spend. */
  credit: number;
  /** Both fade, so that they tell of the recent past. */
  spent: number;
  sitesFound: number;
}

/** What a stage can save up while it has nothing to do. */
const MOST_CREDIT_NS = 30_000_000;
/**
 * The stages that are paid by results start in debt on a large program: their steps grow with the code that an input runs, and at first the
 * last stage finds more, and sooner.
 */
const DEBT_PER_SITE_NS = 100_000;
/** They are let off once it has taken this many steps in a row for nothing. */
const OPENING_PATIENCE = 8;
/** The share of a stage that pays just as well as the last. */
const EVEN_SHARE = 0.05;
/** Small, so that a stage which finds anything while the last finds nothing is soon given more. */
const PRIOR_SITES = 0.25;
/** The past counts for half once the campaign has grown this much older. */
const MEMORY = 0.3;

/** Divides a campaign's time among its stages. */
export class Budget {
  private readonly accounts: Account[];
  private elapsed = 0;
  private patience = OPENING_PATIENCE;

  /** The last stage has whatever time the others leave. */
  constructor(
    allowances: readonly Allowance[],
    private readonly evaluator: Evaluator,
    private readonly corpus: Corpus,
  ) {
    const debt = Math.min(corpus.sitesCovered * DEBT_PER_SITE_NS, 2 * MOST_CREDIT_NS);
    this.accounts = allowances.map((allowance) => ({
      ...allowance,
      credit: allowance.least < allowance.most ? MOST_CREDIT_NS - debt : MOST_CREDIT_NS,
      spent: 0,
      sitesFound: 0,
    }));
  }

  /** Lets the first stage that has both credit and work take a step. */
  async step(): Promise<void> {
    const { accounts, evaluator, corpus } = this;
    for (const account of accounts) {
      if (account.credit <= 0 && account !== accounts.at(-1)) continue;
      const [began, sites] = [evaluator.clock(), corpus.sitesCovered];
      if (!(await account.stage.step())) continue;
      this.settle(account, evaluator.clock() - began, corpus.sitesCovered - sites);
      return;
    }
  }

  private settle(spender: Account, nanoseconds: number, sites: number): void {
    spender.credit -= nanoseconds;
    spender.spent += nanoseconds;
    spender.sitesFound += sites;
    this.elapsed += nanoseconds;
    const fade = 0.5 ** (nanoseconds / (MEMORY * this.elapsed + MOST_CREDIT_NS));
    const usual = this.accounts[this.accounts.length - 1];
    if (spender === usual && this.patience > 0) {
      this.patience = sites > 0 ? OPENING_PATIENCE : this.patience - 1;
      for (const account of this.patience === 0 ? this.accounts : [])
        if (account.spent === 0) account.credit = MOST_CREDIT_NS;
    }
    const usualPay = usual.sitesFound / (usual.spent + MOST_CREDIT_NS);
    for (const account of this.accounts) {
      const merit = (account.sitesFound + PRIOR_SITES) / (account.spent * usualPay + PRIOR_SITES);
      const share = Math.min(Math.max(EVEN_SHARE * merit, account.least), account.most);
      account.credit = Math.min(account.credit + share * nanoseconds, MOST_CREDIT_NS);
      account.spent *= fade;
      account.sitesFound *= fade;
    }
  }
}
