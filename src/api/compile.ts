/** The library's `compile()`, which `dq compile` calls, and the rendering of a template for `dq compile --inline`. */
import type { CompileOptions } from '../compile/index.js';
import { shownSql } from '../compile/index.js';
import type { Check, ProjectOptions, Selection } from '../project/index.js';
import { loadProject } from '../project/index.js';
import { compileAll, type WarehousesOptions, withWarehouses } from '../run/index.js';
import { type Problem, problemsOf, redact } from '../support/index.js';
import { pickProjectOptions, pickSelection, pickWarehousesOptions } from './layer-options.js';
import { lostTestNotices, selectChecks } from './select.js';

export type CompileRequest = ProjectOptions & Selection & CompileOptions & WarehousesOptions;

export interface Compilation {
  /** Each check that compiles, with the query for its failing rows. */
  readonly queries: readonly { readonly check: Check; readonly sql: string }[];
  readonly problems: readonly Problem[];
}

/** The failing-rows SQL of each selected check. It connects only for a check that needs the catalog or a query. */
export async function compile(options: CompileRequest = {}): Promise<Compilation> {
  const project = await loadProject(pickProjectOptions(options));
  for (const notice of lostTestNotices(project)) options.log?.(notice);
  const { checks } = selectChecks(project, pickSelection(options));
  const problems: Problem[] = [];
  const runtimeOptions = { ...pickWarehousesOptions(options), selected: checks.map(({ id }) => id) };
  const compiled = await withWarehouses(project.warehouses, runtimeOptions, (warehouses) =>
    compileAll(checks, warehouses, { asOf: options.asOf, offline: true }, (check, error) =>
      problems.push(...problemsOfCheck(check, error)),
    ),
  );
  return { problems, queries: compiled.map((each) => ({ check: each.check, sql: redact(shownSql(each)) })) };
}

/** Renders a template as the project's tests would. */
export async function compileInline(text: string, options: CompileRequest = {}): Promise<string> {
  const project = await loadProject(pickProjectOptions(options));
  return redact(
    await withWarehouses(project.warehouses, pickWarehousesOptions(options), (warehouses) =>
      project.renderInline(text, warehouses),
    ),
  );
}

/** The error as problems that name the check, at the check's own line unless they have another. */
export function problemsOfCheck(check: Check, error: unknown): Problem[] {
  return problemsOf(error).map(({ code, message, location = check.location, hint }) => ({
    code,
    message: `${check.name}: ${message}`,
    location,
    hint,
  }));
}
