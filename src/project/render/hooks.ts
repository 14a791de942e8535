/** Reads and runs the `on-run-start` and `on-run-end` hooks of a project and its packages. */

import { DqError, type Problems } from '../../support/errors.js';
import { plural } from '../../support/wording.js';
import { parseTemplate, type Value, valueOfJson } from '../../template/index.js';
import type { Syntax } from '../../warehouse/dialect.js';
import type { SqlToken } from '../../warehouse/sql-text.js';
import { isCode, tokenize } from '../../warehouse/sql-text.js';
import { entriesOf, itemsOf } from '../../yaml/nodes.js';
import type { Runtime } from '../model/check.js';
import { fieldsOf } from '../model/config.js';
import type { Code } from '../model/graph.js';
import type { Package } from '../model/package.js';
import type { HookResult, Hooks } from '../model/project.js';
import type { Target } from '../target.js';
import { nodeFields } from './node-fields.js';
import { createOperationContext } from './operations.js';
import type { RelationResolver } from './relation-resolver.js';

type Moment = 'on-run-start' | 'on-run-end';

/** Matches a statement, with its spaces removed, that is empty or only begins or commits a transaction. */
const BOUNDARY = /^(|(begin|commit|end)(transaction|work)?|starttransaction)$/i;

/** One hook on one warehouse. */
export interface Hook extends Code {
  readonly moment: Moment;
  /** It comes from a `dbt_project.yml`, not from `dq.yml`. */
  readonly ofDbt: boolean;
  readonly owner: Package;
  readonly target: Target;
  readonly site: RelationResolver;
}

/**
 * The hooks in running order: the packages', dbt_project.yml's, then dq.yml's. Each runs on every target, unless it
 * names its own warehouses.
 */
export async function readHooks(targets: readonly Target[], problems: Problems): Promise<Hook[]> {
  const hooks: Hook[] = [];
  for (const target of targets) {
    const { root, packages, warehouses } = target.context;
    const files = [
      ...[...packages, root].map((owner) => ({ owner, settings: owner.dbt })),
      { owner: root, settings: root.dq },
    ];
    for (const { owner, settings } of files) {
      for (const moment of ['on-run-start', 'on-run-end'] as const) {
        for (const item of itemsOf(settings.get(moment)?.value)) {
          const { location } = item;
          const ofDbt = settings !== root.dq;
          const fields = fieldsOf(entriesOf(item), location, problems);
          const text = item.kind === 'scalar' ? item.text : fields.requiredText('sql');
          const names = fields.texts('warehouse');
          if (!ofDbt) fields.rejectUnknown('sql', 'transaction');
          // A hook that names its warehouses runs once on each, however many targets there are.
          if (names && target !== targets[0]) continue;
          for (const name of names ?? [target.warehouse.name]) {
            const site = warehouses.vet(name, location) ? await target.site(name) : undefined;
            if (site && text !== undefined) hooks.push({ text, location, moment, ofDbt, owner, target, site });
          }
        }
      }
    }
  }
  return hooks;
}

/** The hooks that a run calls. Those of dbt_project.yml run only with `includeDbt`. */
export function hooksOf(all: readonly Hook[], includeDbt: boolean): Hooks {
  const due = all.filter(({ ofDbt }) => includeDbt || !ofDbt);
  const left = new Set(
    all.filter((hook) => !due.includes(hook)).map(({ location, text }) => `${location.file}:${location.line}:${text}`),
  );
  const run = async (
    moment: Moment,
    runtime: Runtime,
    variablesOf: (hook: Hook) => Record<string, Value>,
  ): Promise<void> => {
    for (const hook of due) if (hook.moment === moment) await runHook(hook, runtime, variablesOf(hook));
  };
  return {
    present: due.length > 0,
    notice: left.size > 0 ? `${plural(left.size, 'hook')} of dbt_project.yml left out; --hooks runs them.` : undefined,
    start: (runtime) => run('on-run-start', runtime, () => ({})),
    end: (runtime, results) =>
      run('on-run-end', runtime, (hook) => ({ results: resultsFor(hook, results), schemas: [], database_schemas: [] })),
  };
}

async function runHook(
  { text, location, moment, owner, site }: Hook,
  runtime: Runtime,
  variables: Record<string, Value>,
): Promise<void> {
  const { name, dialect } = site.warehouse;
  try {
    const context = createOperationContext(moment, owner, location, site, runtime, { allowWrites: true, variables });
    for (const statement of statementsOf(await context.render(parseTemplate(text, location)), dialect.syntax)) {
      await runtime.warehouse(name).write(context.withCtes(statement));
    }
  } catch (error) {
    if (!(error instanceof DqError)) throw error;
    throw new DqError(`An ${moment} hook failed on ${name}: ${error.message}`, {
      location: error.location ?? location,
      hint: error.hint,
      cause: error,
    });
  }
}

/** Splits a hook's SQL into statements. Each is sent alone and autocommits, so `begin` and `commit` are dropped. */
function statementsOf(sql: string, syntax: Syntax): string[] {
  const statements: SqlToken[][] = [[]];
  for (const token of tokenize(sql, syntax)) {
    if (token.text === ';') statements.push([]);
    else statements.at(-1)?.push(token);
  }
  const textOf = (tokens: SqlToken[]): string => tokens.map((token) => token.text).join('');
  const codeOf = (tokens: SqlToken[]): string => textOf(tokens.filter(isCode));
  if (statements.some((tokens) => /^(rollback|abort|savepoint)/i.test(codeOf(tokens)))) {
    throw new DqError('Each statement of a hook commits itself, so none can be rolled back. Nothing was sent.');
  }
  return statements.filter((tokens) => !BOUNDARY.test(codeOf(tokens))).map(textOf);
}

/** The `results` variable of an `on-run-end` hook. It holds only the checks of the hook's own target. */
function resultsFor({ target }: Hook, results: readonly HookResult[]): Value {
  const nodes = new Map(target.leaves.map((node) => [node.check, node]));
  return results.flatMap(({ check, status, failures, message = null, seconds }) => {
    const node = nodes.get(check);
    const fields = {
      status,
      failures,
      message,
      execution_time: seconds,
      warehouse: check.warehouse,
      adapter_response: {},
      timing: [],
    };
    return node ? [valueOfJson({ ...fields, node: { ...nodeFields(node), column_name: check.column ?? null } })] : [];
  });
}
