/** Reads and runs the `on-run-start` and `on-run-end` hooks of a project and its packages. */

import { ELEMENTARY } from '../../check-types/index.js';
import { DqError, type Problems, plural } from '../../support/index.js';
import { parseTemplate, type Value } from '../../template/index.js';
import type { SqlToken, Syntax } from '../../warehouse/index.js';
import { isCode, tokenize } from '../../warehouse/index.js';
import { entriesOf, itemsOf } from '../../yaml/index.js';
import type { Code, Hooks, Package, Runtime } from '../model/index.js';
import { configFields } from '../model/index.js';
import { endHookVariables } from './hook-results.js';
import { hookNodeOf } from './operations.js';
import type { RelationResolver } from './relation-resolver.js';
import type { Target } from './target.js';

type HookEvent = 'on-run-start' | 'on-run-end';

/** Matches a statement, with its spaces removed, that is empty or only begins or commits a transaction. */
const EMPTY_OR_TRANSACTION = /^(|(begin|commit|end)(transaction|work)?|starttransaction)$/i;

/** One hook on one warehouse. */
export interface Hook extends Code {
  readonly event: HookEvent;
  /** Its place in its file's list. */
  readonly index: number;
  /** It comes from a `dbt_project.yml`, not from `dq.yml`. */
  readonly isFromDbt: boolean;
  readonly owner: Package;
  readonly target: Target;
  readonly resolver: RelationResolver;
}

/**
 * The hooks in running order: the packages', dbt_project.yml's, then dq.yml's. Each runs on every target, unless it has
 * a `warehouse` key.
 */
export async function readHooks(targets: readonly Target[], problems: Problems): Promise<Hook[]> {
  const hooks: Hook[] = [];
  for (const target of targets) {
    const { root, packages, warehouses } = target.context;
    // Elementary's hooks only write its own tables, which dq's checks do not use.
    const owners = [...packages.filter(({ name }) => name !== ELEMENTARY), root];
    const files = [...owners.map((owner) => ({ owner, settings: owner.dbt })), { owner: root, settings: root.dq }];
    for (const { owner, settings } of files) {
      for (const event of ['on-run-start', 'on-run-end'] as const) {
        for (const [index, item] of itemsOf(settings.get(event)?.value).entries()) {
          const { location } = item;
          const isFromDbt = settings !== root.dq;
          const fields = configFields(entriesOf(item), location, problems);
          const text = item.kind === 'scalar' ? item.text : fields.requiredText('sql');
          const names = fields.texts('warehouse');
          if (!isFromDbt) fields.rejectUnknown('sql', 'transaction');
          // A hook that names its warehouses runs once on each, however many targets there are.
          if (names && target !== targets[0]) continue;
          for (const name of names ?? [target.warehouse.name]) {
            const resolver = warehouses.validateName(name, location) ? await target.resolverFor(name) : undefined;
            if (resolver && text !== undefined)
              hooks.push({ text, location, event, index, isFromDbt, owner, target, resolver });
          }
        }
      }
    }
  }
  return hooks;
}

/** The hooks that a run calls. Those of dbt_project.yml run only with `includeDbt`. */
export function createHooks(all: readonly Hook[], includeDbt: boolean): Hooks {
  const enabled = all.filter(({ isFromDbt }) => includeDbt || !isFromDbt);
  const skipped = new Set(
    all
      .filter((hook) => !enabled.includes(hook))
      .map(({ location, text }) => `${location.file}:${location.line}:${text}`),
  );
  const run = async (
    event: HookEvent,
    runtime: Runtime,
    variablesOf: (hook: Hook) => Record<string, Value>,
  ): Promise<void> => {
    for (const hook of enabled) if (hook.event === event) await runHook(hook, runtime, variablesOf(hook));
  };
  return {
    present: enabled.length > 0,
    notice:
      skipped.size > 0 ? `${plural(skipped.size, 'hook')} of dbt_project.yml left out; --hooks runs them.` : undefined,
    start: (runtime) => run('on-run-start', runtime, () => ({})),
    end: (runtime, results) => run('on-run-end', runtime, ({ target }) => endHookVariables(target, results)),
  };
}

async function runHook(
  { text, location, event, index, owner, resolver }: Hook,
  runtime: Runtime,
  variables: Record<string, Value>,
): Promise<void> {
  const { name, dialect } = resolver.warehouse;
  try {
    const node = hookNodeOf({ text, location }, { event, index }, owner);
    const context = resolver.runContext({ node, owner, warehouseNames: [name] }, runtime, {
      allowWrites: true,
      variables,
    });
    for (const statement of splitStatements(await context.render(parseTemplate(text, location)), dialect.syntax)) {
      await runtime.warehouse(name).write(context.withCtes(statement));
    }
  } catch (error) {
    if (!(error instanceof DqError)) throw error;
    throw new DqError(`An ${event} hook failed on ${name}: ${error.message}`, {
      code: 'hook_failed',
      location: error.location ?? location,
      hint: error.hint,
      cause: error,
    });
  }
}

/** Splits a hook's SQL into statements. Each is sent alone and autocommits, so `begin` and `commit` are dropped. */
function splitStatements(sql: string, syntax: Syntax): string[] {
  const statements: SqlToken[][] = [[]];
  for (const token of tokenize(sql, syntax)) {
    if (token.text === ';') statements.push([]);
    else statements.at(-1)?.push(token);
  }
  const textOf = (tokens: SqlToken[]): string => tokens.map((token) => token.text).join('');
  const codeOf = (tokens: SqlToken[]): string => textOf(tokens.filter(isCode));
  if (statements.some((tokens) => /^(rollback|abort|savepoint)/i.test(codeOf(tokens)))) {
    throw new DqError('Each statement of a hook commits itself, so none can be rolled back. Nothing was sent.', {
      code: 'hook_failed',
    });
  }
  return statements.filter((tokens) => !EMPTY_OR_TRANSACTION.test(codeOf(tokens))).map(textOf);
}
