/** The stylesheet and the script that are inlined in the HTML report. */

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --well: #f3f5f7; --line: #dde1e6; --text: #1b2027; --soft: #5b6572; --accent: #2760c4;
  --pass: #19743b; --warn: #8f5d00; --fail: #c4262e; --error: #8a38b8; --skipped: #626c79;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1217; --card: #181c23; --well: #11151b; --line: #2d333d; --text: #e4e8ed; --soft: #9aa4b1; --accent: #7fb0ff;
    --pass: #56c67c; --warn: #e5b04a; --fail: #ff7f7a; --error: #cf9bf5; --skipped: #9aa4b1;
  }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  max-width: 68rem; margin: 0 auto; padding: 2rem 1rem 4rem; background: var(--page); color: var(--text);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere;
}
.pass { --tint: var(--pass); } .warn { --tint: var(--warn); } .fail { --tint: var(--fail); }
.error { --tint: var(--error); } .skipped { --tint: var(--skipped); }
h1 { margin: 0; font-size: 1.75rem; line-height: 1.25; color: var(--tint); }
h2, h3 { margin: 0 0 .3rem; font-size: .8rem; font-weight: 600; color: var(--soft); }
p { margin: .2rem 0; }
.soft, dt, figcaption { color: var(--soft); }
pre, table, .name { font: 13px/1.5 ui-monospace, Menlo, Consolas, monospace; }
.bar { display: flex; height: 8px; margin: 1rem 0 1.25rem; border-radius: 4px; overflow: hidden; }
.bar svg { width: 100%; height: 100%; }
rect, circle { fill: var(--tint); }
.card, .check { margin: .5rem 0; background: var(--card); border: 1px solid var(--line); border-radius: 8px; }
.card { padding: .7rem 1rem; }
.card p, dd { white-space: pre-wrap; }
.card.error { border-left: 4px solid var(--tint); }
.card.error h2 { color: var(--tint); }
form {
  position: sticky; top: 0; z-index: 1; display: flex; flex-wrap: wrap; gap: .5rem; align-items: center;
  padding: .75rem 0 .4rem; background: var(--page);
}
input, select, button {
  max-width: 100%; height: 2.1rem; padding: 0 .7rem; font: inherit; font-size: .875rem; color: inherit;
  background: var(--card); border: 1px solid var(--line); border-radius: 6px;
}
input { flex: 1 1 14rem; }
select { width: 9.5rem; text-overflow: ellipsis; }
footer { margin-top: 2rem; }
button { cursor: pointer; }
button b { color: var(--tint); }
button[aria-pressed="true"] { border-color: var(--tint); background: color-mix(in srgb, var(--tint) 16%, var(--card)); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
.statuses { display: flex; flex: 1 1 100%; flex-wrap: wrap; gap: .5rem; align-items: center; }
output { margin-left: auto; font-size: .875rem; color: var(--soft); }
.check > summary {
  display: flex; flex-wrap: wrap; gap: .1rem .75rem; align-items: baseline; padding: .55rem 1rem; cursor: pointer;
  list-style: none;
}
.check > summary::-webkit-details-marker { display: none; }
.check > summary::after { content: "›"; color: var(--soft); }
.check[open] > summary::after { rotate: 90deg; }
.badge {
  flex: none; width: 4.2rem; border-radius: 4px; font-size: .7rem; font-weight: 700; line-height: 1.35rem;
  letter-spacing: .04em; text-align: center; color: var(--tint); background: color-mix(in srgb, var(--tint) 13%, transparent);
}
.name { font-weight: 600; }
.where { margin-left: auto; font-size: .85rem; color: var(--soft); }
.body { display: grid; grid-template-columns: minmax(0, 1fr); gap: 1rem; padding: .9rem 1rem 1rem; border-top: 1px solid var(--line); }
dl { display: grid; grid-template-columns: 5.2rem minmax(0, 1fr); gap: .15rem .75rem; margin: 0; }
dd { margin: 0; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; }
th, td { padding: .2rem .8rem; border: 1px solid var(--line); text-align: left; white-space: pre; }
th { background: var(--well); }
.number { text-align: right; }
.sql summary { cursor: pointer; font-size: .8rem; font-weight: 600; color: var(--soft); }
pre { margin: .4rem 0 0; padding: .75rem; overflow-x: auto; background: var(--well); border-radius: 6px; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 26rem), 1fr)); gap: .75rem; }
figure { margin: 0; padding: .5rem .75rem; background: var(--well); border-radius: 6px; }
figcaption { font-size: .8rem; }
figure svg { display: block; width: 100%; }
svg text { font-size: 11px; fill: var(--soft); }
.rule { stroke: var(--line); }
.series { fill: none; stroke: var(--accent); stroke-width: 1.5; stroke-linejoin: round; }
.range { fill: var(--accent); opacity: .15; }
@media (max-width: 40rem) { form { position: static; } select { flex: 1 1 9.5rem; } }
@media print { form { display: none; } }
`;

/** Shows the filter form, and hides the checks that do not match it. The page is readable without it. */
export const SCRIPT = `
const form = document.querySelector('form');
const buttons = [...form.querySelectorAll('button')];
const checks = [...document.querySelectorAll('.check')].map((element) => ({
  element,
  text: [...element.querySelectorAll('summary span, dd, th, td, pre')].map((part) => part.textContent).join(' ').toLowerCase(),
}));
const isPressed = (button) => button.getAttribute('aria-pressed') === 'true';
function filter() {
  const words = form.elements.search.value.toLowerCase().split(' ').filter(Boolean);
  const statuses = buttons.filter(isPressed).map((button) => button.value);
  const chosen = [...form.querySelectorAll('select')].filter((select) => select.value);
  for (const { element, text } of checks) {
    element.hidden = !(
      (statuses.length === 0 || statuses.some((status) => element.classList.contains(status))) &&
      chosen.every((select) => element.dataset.facets.split(' ').includes(select.value)) &&
      words.every((word) => text.includes(word))
    );
  }
  const shown = checks.filter(({ element }) => !element.hidden).length;
  form.elements.shown.value = shown + ' of ' + checks.length + ' shown';
}
for (const button of buttons) {
  button.addEventListener('click', () => {
    button.setAttribute('aria-pressed', String(!isPressed(button)));
    filter();
  });
}
form.addEventListener('input', filter);
form.addEventListener('submit', (event) => event.preventDefault());
form.hidden = checks.length === 0;
filter();
`;
