import { expect } from 'vitest';
import { type CheckOptions, check } from '../../src/api/check.js';
import type { CheckResult } from '../../src/results/run-report.js';
import { useSandbox } from '../checks/harness.js';
import { tempProject } from '../support/cli.js';
import { testEngines } from '../support/engines.js';
import type { ProfileFields, Sandbox } from '../support/sandbox.js';

export const ENGINES = testEngines.map(({ name }) => name);

/** Every two engines, once. The slow Snowflake stand-in meets only Postgres, which meets all the others. */
export const PAIRS = ENGINES.flatMap((own, at) => ENGINES.slice(at + 1).map((other) => [own, other] as const)).filter(
  ([own, other]) => other !== 'snowflake' || own === 'postgres',
);

export type Warehouses = Record<string, ProfileFields>;

/** A sandbox on each engine that `sql` has something for, as warehouses named after their engines. */
export function useWarehouses(sql: (engine: string) => string | undefined, engines = testEngines): () => Warehouses {
  const sandboxes = engines.flatMap((engine): (() => Sandbox)[] => {
    const script = sql(engine.name);
    return script === undefined ? [] : [useSandbox(engine, script)];
  });
  return () => Object.fromEntries(sandboxes.map((sandbox) => [sandbox().engine, sandbox().fields]));
}

/** One check. Tables are written `warehouse.table`, here and in `args`. */
export interface Spec {
  readonly on: string;
  readonly type: string;
  readonly args: Record<string, unknown>;
}

/** A project with a source for each warehouse. A check is named by its position, unless it has a name. */
export function projectOf(warehouses: Warehouses, specs: readonly Spec[], more: object = {}): string {
  const named = specs.map((spec, at) => ({ ...spec, args: { name: `c${at}`, ...spec.args } }));
  const tables = [...new Set(specs.flatMap(({ on, args }) => [on, String(args.to ?? args.compare_model ?? on)]))];
  const sources = Object.entries(warehouses).map(([name, { schema }]) => ({
    name,
    schema,
    warehouse: name,
    tables: tables
      .filter((table) => table.startsWith(`${name}.`))
      .map((table) => ({
        name: table.slice(name.length + 1),
        tests: named.filter(({ on }) => on === table).map(({ type, args }) => ({ [type]: args })),
      })),
  }));
  return tempProject({
    'dq.yml': JSON.stringify({ warehouses }),
    'checks/spec.yml': JSON.stringify({ sources, ...more }, null, 1),
  });
}

/** The results, in the order of `specs`. */
export async function judge(
  warehouses: Warehouses,
  specs: readonly Spec[],
  options: CheckOptions = {},
  more: object = {},
): Promise<CheckResult[]> {
  const { errors, results } = await check({ projectDir: projectOf(warehouses, specs, more), ...options });
  expect(errors).toEqual([]);
  expect(results).toHaveLength(specs.length);
  return results.toSorted((a, b) => Number(a.name.slice(1)) - Number(b.name.slice(1)));
}

export function outcomeOf({ status, failures, message }: CheckResult): string {
  return `${status} ${message ?? failures}`;
}

export function equality(on: string, other: string, args: object = {}): Spec {
  return { on, type: 'equality', args: { compare_model: other, ...args } };
}

export function relationships(on: string, column: string, to: string, field: string, args: object = {}): Spec {
  return { on, type: 'relationships', args: { column_name: column, to, field, ...args } };
}

export function lowerKeys(record: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key.toLowerCase(), value]));
}
