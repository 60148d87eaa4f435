// `bunny fuzz` with one technique left out, for the race's "without-NAME" contestants.
import { runCampaign } from "../../dist/campaign/campaign.js";

const { stats } = await runCampaign(JSON.parse(process.argv[2]), () => {});
console.log(`${stats.findings} findings`);
process.exitCode = stats.findings > 0 ? 1 : 0;
