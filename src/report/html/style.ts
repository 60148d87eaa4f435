export const STYLE = `
:root { color-scheme: light dark; --text: #1c2127; --quiet: #5c6773; --page: #fff; --panel: #f4f6f8; --rule: #d7dde3;
  --link: #0b5cc4; --hit: #e1f5e4; --partial: #fdf1c7; --miss: #fde2e0; --bad: #b3261e; --good: #1a7335; }
@media (prefers-color-scheme: dark) { :root { --text: #e3e8ee; --quiet: #9aa6b2; --page: #12161b; --panel: #1b2128;
  --rule: #323c47; --link: #7db4ff; --hit: #15301d; --partial: #3b3211; --miss: #421c1a; --bad: #ff8d85; --good: #6fd48d; } }
* { box-sizing: border-box; }
body { margin: 0 auto; padding: 1.5rem 1rem 4rem; max-width: 72rem; background: var(--page); color: var(--text);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.6rem; } h2 { margin: 2.2rem 0 .5rem; font-size: 1.2rem; } h3 { margin: 0; font-size: 1rem; }
a { color: var(--link); } p { margin: .4rem 0; } .quiet, dt, th { color: var(--quiet); font-weight: normal; }
nav a { margin-right: 1rem; }
pre, code, .code { font: 13px/1.45 ui-monospace, monospace; tab-size: 4; }
pre { margin: .4rem 0; padding: .5rem .7rem; background: var(--panel); border-radius: 4px; overflow-x: auto; }
summary { cursor: pointer; }
dl { display: flex; flex-wrap: wrap; gap: .5rem 2.5rem; margin: 1rem 0; } dd { margin: 0; font-size: 1.3rem; }
article { margin: .8rem 0; padding: .8rem 1rem; border: 1px solid var(--rule); border-radius: 6px; }
.verdict { margin: 1rem 0; padding: .7rem 1rem; border-radius: 6px; background: var(--panel); } .verdict h2 { margin: 0; }
.verdict.passed { background: var(--hit); } .verdict.warned { background: var(--partial); }
.verdict.failed, .verdict.error { background: var(--miss); } .verdict pre { white-space: pre-wrap; }
meter { width: 100%; } .bar { width: 20%; } @media (max-width: 40rem) { .bar, td .quiet { display: none; } }
.status { margin-right: .4rem; text-transform: uppercase; font-size: .8rem; color: var(--quiet); }
.status.failing { color: var(--bad); } .status.fixed { color: var(--good); }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .3rem .8rem .3rem 0; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: baseline; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.file { border-bottom: 1px solid var(--rule); } .file > summary { padding: .4rem 0; }
.code { margin: .4rem 0; overflow-x: auto; background: var(--panel); border-radius: 4px; }
.code > div { white-space: pre; min-width: max-content; padding-right: 1rem; }
.code i, .code b { display: inline-block; width: 7ch; padding-right: 1ch; text-align: right; font: inherit;
  color: var(--quiet); user-select: none; }
.code em { margin-left: 2ch; font-family: system-ui, sans-serif; color: var(--quiet); user-select: none; }
.hit { background: var(--hit); } .partial { background: var(--partial); } .miss { background: var(--miss); }
.key span { padding: 0 .4rem; border-radius: 3px; }
.code .fault { font-weight: bold; box-shadow: inset 4px 0 var(--bad); } .code .fault em { color: var(--bad); }
:target { scroll-margin-top: 30vh; } .code :target { outline: 2px solid var(--link); outline-offset: -2px; }
h2:target { scroll-margin-top: 1rem; }
svg { width: 100%; max-width: 50rem; } svg text { fill: var(--quiet); font-size: 12px; }
svg line { stroke: var(--rule); } svg path { fill: none; stroke: var(--link); stroke-width: 2; }
`;
