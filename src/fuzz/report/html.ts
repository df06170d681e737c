// One page with no script and no outside resource, so that it opens from any CI's artifacts.
import { isFailure } from '../finding';
import type { TraceLine } from '../target/trace';
import { causesOf, describeFinding, groupBy, groupOf, labelOf } from './causes';
import { counted } from './describe';
import { markup } from './junit';
import type { CaseResult, CheckReport, FuzzReport, Report } from './report';
import { fuzzLines, headline, totals } from './text';

/** Each has a sign as well as a colour, for readers who cannot tell the colours apart. */
const SIGNS = { passed: '✓', failed: '✕', known: 'k', warned: '!', skipped: '–' };
const CLASS_OF_LABEL = {
  PASSED: 'passed',
  FAILED: 'failed',
  STOPPED: 'warned',
  FAIL: 'failed',
  WARN: 'warned',
  KNOWN: 'known',
};

const STYLE = `
:root { color-scheme: light dark; --line: #8884 }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.4rem; margin-bottom: 0 } h2 { font-size: 1.1rem; margin-top: 2rem } h3 { margin: 0 }
.passed { background: #cdebd3; color: #14532d } .failed { background: #c62828; color: #fff }
.warned { background: #ffd666; color: #4a3500 } .known { background: #d9cdf5; color: #3b2470 }
.skipped { background: #e2e2e2; color: #555 }
.tag { padding: .1em .5em; border-radius: 4px; font-size: .85em; font-weight: 600 }
.grid { display: grid; grid-template-columns: max-content 1fr; gap: .4rem 1rem }
.grid div { display: flex; flex-wrap: wrap; gap: 2px }
.grid a { width: 1.4rem; line-height: 1.4rem; text-align: center; text-decoration: none; border-radius: 3px; font-size: .8rem }
.grid a:hover, .grid a:focus { outline: 2px solid CanvasText }
details { border-top: 1px solid var(--line); padding: .5rem 0 } summary { cursor: pointer }
section { display: none; position: fixed; inset: auto 0 0; max-height: 55vh; overflow: auto; background: Canvas;
  padding: 1rem max(1rem, 50vw - 31rem); border-top: 1px solid var(--line); box-shadow: 0 -4px 16px #0003 }
section:target { display: block } body:has(section:target) { padding-bottom: 60vh } .close { float: right }
table { width: 100%; table-layout: fixed; border-collapse: collapse }
th, td { text-align: left; vertical-align: top; padding: .1rem .5rem; border-bottom: 1px solid var(--line) }
td, pre { font: 13px/1.5 ui-monospace, monospace; white-space: pre-wrap }`;

/** A single-file page. For a check it has a grid of the cases, each of which opens its frames in both directions. */
export function formatHtml(report: Report): string {
  const verdict = headline(report);
  const title = `framewire ${report.kind} ${markup(report.target)}`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${verdict}: ${title}</title>
<style>${STYLE}</style>
<h1>${tag(CLASS_OF_LABEL[verdict], verdict)} ${title}</h1>
<p>${markup(totals(report))}</p>
${(report.kind === 'check' ? checkBody(report) : fuzzBody(report)).join('\n')}
</html>
`;
}

const tag = (className: string, text: string): string => `<span class="tag ${className}">${text}</span>`;

function checkBody(report: CheckReport): string[] {
  const { cases, strict } = report;
  const anchor = (result: CaseResult) => `case-${cases.indexOf(result) + 1}`;
  const look = ({ status, findings }: CaseResult) =>
    isFailure(findings, strict) ? 'failed' : findings.some(({ known }) => known) ? 'known' : status;
  const cell = (result: CaseResult) =>
    `<a class="${look(result)}" href="#${anchor(result)}" title="${markup(result.name)}">${SIGNS[look(result)]}</a>`;
  const listed = (title: string, members: CaseResult[]) => {
    const items = members.map((result) => `<li><a href="#${anchor(result)}">${markup(result.name)}</a></li>`);
    return `<details><summary>${title} (${counted(members.length, 'case')})</summary><ul>${items.join('')}</ul></details>`;
  };
  const skips = groupBy(
    cases.filter(({ status }) => status === 'skipped'),
    ({ skipped = '' }) => skipped,
  );
  const findings = [
    ...causesOf(report).map(({ label, finding, cases: members }) =>
      listed(`${tag(CLASS_OF_LABEL[label], label)} ${markup(describeFinding(finding))}`, members),
    ),
    ...[...skips].map(([why, members]) => listed(`${tag('skipped', 'SKIP')} ${markup(why)}`, members)),
  ];
  const legend = Object.entries(SIGNS).map(([name, sign]) => tag(name, `${sign} ${name}`));
  return [
    `<h2>Cases</h2><p>${legend.join(' ')} Choose a case to see its frames.</p><div class="grid">`,
    ...[...groupBy(cases, ({ name }) => groupOf(name))].map(
      ([group, members]) => `<span>${markup(group)}</span><div>${members.map(cell).join('')}</div>`,
    ),
    '</div>',
    ...(findings.length > 0 ? ['<h2>Findings</h2>', ...findings] : []),
    ...cases.map((result) => casePanel(result, anchor(result), look(result), strict)),
  ];
}

function casePanel(
  { name, section, findings, skipped, trace, ms }: CaseResult,
  id: string,
  look: string,
  strict: boolean,
) {
  const said = findings.map((finding) => `${labelOf(finding, strict)} ${describeFinding(finding)}`);
  return [
    // The link leads to no element, so the panel closes and the page stays where it is.
    `<section id="${id}"><a class="close" href="#closed">Close</a><h3>${tag(look, look)} ${markup(name)}</h3>`,
    ...[`${section}, ${ms} ms`, ...said, ...(skipped ? [`Skipped: ${skipped}`] : [])].map(
      (line) => `<p>${markup(line)}</p>`,
    ),
    `${traceTable(trace)}</section>`,
  ].join('');
}

function fuzzBody(report: FuzzReport): string[] {
  const lines = fuzzLines(report);
  return [
    ...(lines.length > 0 ? [`<pre>${lines.map(markup).join('\n')}</pre>`] : []),
    ...(report.trace?.length ? ['<h2>The conversation that failed</h2>', traceTable(report.trace)] : []),
  ];
}

function traceTable(trace: TraceLine[] = []): string {
  const rows = trace.map(({ direction, text }) => {
    const cells = direction === 'sent' ? [markup(text), ''] : ['', markup(text)];
    return `<tr><td>${cells.join('</td><td>')}</td></tr>`;
  });
  return rows.length > 0
    ? `<table><tr><th>Sent to the target</th><th>Received from it</th></tr>${rows.join('')}</table>`
    : '';
}
