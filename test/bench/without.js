// `bunny fuzz` with settings that have no flag, for the "without-NAME" contestants and for the count of bugs.
import { runCampaign } from "../../dist/campaign/campaign.js";
import { interruption } from "../../dist/cli/front-end.js";
import { tuneV8 } from "../../dist/v8-tuning.js";

tuneV8();
const { stats } = await runCampaign({ ...JSON.parse(process.argv[2]), began: 0, signal: interruption() }, () => {});
console.log(`${stats.findings} findings`);
process.exitCode = stats.findings > 0 ? 1 : 0;
