/**
 * Implements dbt's node selection: `--select`, `--exclude` and `selectors.yml`. A graph and a `Selection` go in; the
 * selected nodes come out, with a notice for each command-line selector that matches nothing. Read `select.ts` first.
 */
export { selectNodes } from './select.js';
export { NamedSelectors } from './selectors-file.js';
export { applyStateOptions } from './state-options.js';
export type { IndirectSelection } from './syntax.js';
export { INDIRECT_SELECTIONS } from './syntax.js';
