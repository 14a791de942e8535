import { DqError, type Location, type Problems } from '../../support/errors.js';
import { plural } from '../../support/wording.js';
import { type DbtContext, parseTemplate, type Value, valueOfJson } from '../../template/index.js';
import type { Syntax } from '../../warehouse/dialect.js';
import { isCode, tokenize } from '../../warehouse/sql-text.js';
import { entriesOf, itemsOf } from '../../yaml/nodes.js';
import { readMapping } from '../config/flag-mapping.js';
import { dictOf } from '../config/render-values.js';
import type { Runtime } from '../model/check.js';
import { fieldsOf, NO_CONFIG } from '../model/config.js';
import type { Code } from '../model/graph.js';
import type { Package } from '../model/package.js';
import type { HookResult, Hooks, Operation } from '../model/project.js';
import type { Target } from '../target.js';
import { nodeFields } from './node-fields.js';
import type { RelationResolver } from './relation-resolver.js';

type Moment = 'on-run-start' | 'on-run-end';

/** A statement's code, with no spaces, that is empty or only opens or closes a transaction. */
const BOUNDARY = /^(|(begin|commit|end)(transaction|work)?|starttransaction)$/i;

export interface Hook extends Code {
  readonly moment: Moment;
  readonly ofDbt: boolean;
  readonly owner: Package;
  readonly target: Target;
  readonly site: RelationResolver;
}

/** In the order that they run: the packages', dbt_project.yml's, dq.yml's. Each runs on every target, unless it names a warehouse. */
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
          for (const name of names ? (target === targets[0] ? names : []) : [target.warehouse.name]) {
            const site = warehouses.vet(name, location) ? await target.site(name) : undefined;
            if (site && text !== undefined) hooks.push({ text, location, moment, ofDbt, owner, target, site });
          }
        }
      }
    }
  }
  return hooks;
}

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

export async function renderInline(target: Target, text: string, runtime: Runtime): Promise<string> {
  const location = { file: '--inline' };
  const context = contextOf('inline_query', target.context.root, location, target.home, runtime, {});
  return context.withCtes(await context.render(parseTemplate(text, location)));
}

export async function runOperation(targets: readonly Target[], operation: Operation, runtime: Runtime): Promise<void> {
  const { name, args, allowWrites } = operation;
  const location = { file: 'run-operation' };
  for (const target of targets) {
    const context = contextOf(name, target.context.root, location, target.home, runtime, { allowWrites });
    await context.call(name, Object.fromEntries(dictOf(readMapping(args, '--args'))), location);
  }
}

function contextOf(
  name: string,
  owner: Package,
  { file }: Location,
  site: RelationResolver,
  runtime: Runtime,
  options: Parameters<RelationResolver['running']>[2],
): DbtContext {
  const place = { package: owner.name, packageDir: owner.dir, file, fqn: [owner.name, name] };
  const node = { ...place, id: `operation.${owner.name}.${name}`, kind: 'operation' as const, name, config: NO_CONFIG };
  return site.running({ node, owner, homes: [site.warehouse.name] }, runtime, options);
}

async function runHook(
  { text, location, moment, owner, site }: Hook,
  runtime: Runtime,
  variables: Record<string, Value>,
): Promise<void> {
  const { name, dialect } = site.warehouse;
  try {
    const context = contextOf(moment, owner, location, site, runtime, { allowWrites: true, variables });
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

/** Each statement goes alone and commits itself, so a `begin` or a `commit` among them has nothing to do. */
function statementsOf(sql: string, syntax: Syntax): string[] {
  const statements: ReturnType<typeof tokenize>[] = [[]];
  for (const token of tokenize(sql, syntax)) {
    if (token.text === ';') statements.push([]);
    else statements.at(-1)?.push(token);
  }
  const textOf = (tokens: ReturnType<typeof tokenize>): string => tokens.map((token) => token.text).join('');
  const codeOf = (tokens: ReturnType<typeof tokenize>): string => textOf(tokens.filter(isCode));
  if (statements.some((tokens) => /^(rollback|abort|savepoint)/i.test(codeOf(tokens)))) {
    throw new DqError('Each statement of a hook commits itself, so none can be rolled back. Nothing was sent.');
  }
  return statements.filter((tokens) => !BOUNDARY.test(codeOf(tokens))).map(textOf);
}

/** With several targets, each hears of its own checks. */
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
