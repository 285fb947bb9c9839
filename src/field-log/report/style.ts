import { Markup } from './markup.ts';

export const STYLE = new Markup(`
:root { --ink: #17202a; --soft: #55606c; --line: #d8dde3; --wash: #f4f6f8; --blue: #14599f; --bad: #b3261e;
  --good: #17692f; --teal: #2a7f7a; --amber: #f6cd85; color-scheme: light }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); max-width: 62rem; margin: 0 auto; padding: 1rem 1rem 3rem;
  print-color-adjust: exact }
h1 { margin-bottom: 0 }
h2 { margin: 2.2rem 0 .6rem; padding-bottom: .2rem; border-bottom: 1px solid var(--line); font-size: 1.25rem; break-after: avoid }
h3 { margin: 0; font-size: 1rem }
p { margin: .5rem 0 }
small, .note, .key, .empty { color: var(--soft); font-size: .87rem; font-weight: normal }
.key span { display: inline-block; margin-right: .8rem }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 24rem), 1fr)); gap: 1rem; margin: 1rem 0 }
.card { padding: .8rem 1rem; background: var(--wash); border-left: 5px solid var(--soft) }
.card.met { border-color: var(--good) } .card.missed { border-color: var(--bad) }
.verdict { font-size: 1.35rem; font-weight: 700; margin: .1rem 0 }
.met .verdict, b.met { color: var(--good) } .missed .verdict, b.missed { color: var(--bad) }
dl { display: flex; flex-wrap: wrap; gap: .3rem 1.5rem; margin: .5rem 0 }
dt { color: var(--soft); font-size: .87rem } dd { margin: 0; font-weight: 600 }
.warnings { background: #fff5e0; border-left: 5px solid var(--amber); padding: .6rem 1rem .6rem 2rem }
li, figcaption { overflow-wrap: anywhere }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; margin: .5rem 0 }
th, td { padding: .3rem .6rem; border-bottom: 1px solid var(--line); text-align: left; white-space: nowrap; vertical-align: top }
th { color: var(--soft); font-size: .87rem; white-space: normal; vertical-align: bottom }
td:first-child { white-space: normal; overflow-wrap: anywhere; min-width: 13rem }
figure { margin: .8rem 0; break-inside: avoid } figcaption { font-weight: 600 }
svg { display: block; width: 100% } svg.wide { min-width: 44rem }
text { font-size: 12px; fill: var(--soft) }
.grid { stroke: var(--line) } .start { stroke: var(--soft); stroke-dasharray: 2 3 }
.curve { fill: none; stroke: var(--blue); stroke-width: 2.2; stroke-linejoin: round }
.limit { fill: none; stroke: var(--bad); stroke-dasharray: 5 4 }
.mark { fill: var(--blue); color: var(--blue) } .bad { fill: var(--bad); color: var(--bad) }
.cross { stroke: var(--bad); stroke-width: 2 } .bar { stroke: var(--teal); color: var(--teal); stroke-width: 2 }
.run { fill: var(--wash) } .outage { fill: var(--amber); color: var(--amber) }
`);
