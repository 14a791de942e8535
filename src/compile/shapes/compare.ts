/**
 * Compiles the `compare` shape: checks such as `equality` and `equal_rowcount`, which count each group and key in two
 * relations and judge the two counts.
 */

import type { CompareShape } from '../../check-types/index.js';
import { aliasColumns, distinctOutputs, namesInSql } from '../columns.js';
import { type CompiledShape, type CrossWarehouseSpec, type OutputColumn, STAGING_TABLES } from '../compiled.js';
import { withQualifiedNames } from '../qualify-names.js';
import type { Renderer } from '../renderer.js';
import { positions, select, subquery } from '../sql.js';
import { type ComparedKey, resolveComparedKeys } from './compare-keys.js';

export async function compileCompare(shape: CompareShape, renderer: Renderer): Promise<CompiledShape> {
  const { groups, dialect } = renderer;
  const other = await renderer.other(shape.with);
  const keys = await resolveComparedKeys(shape, renderer, other);
  const grouped = aliasColumns(groups, 'dq_group', dialect);
  const ownKeys = keys.map(({ own }) => own);
  const keyed = aliasColumns(ownKeys, 'dq_key', dialect);
  const rowKey = keyed.outputs.filter((_, index) => keys[index]?.isRowKey).map(({ sql }) => sql);
  const crossWarehouse = renderer.isInOtherWarehouseThan(other)
    ? crossWarehouseCounts(renderer, other, keys)
    : undefined;

  const groupIsNull = grouped.outputs.map(({ sql }) => `${sql} is null`).join(' or ') || '1 = 0';
  const countsRenderer = (crossWarehouse ? await renderer.inScratch() : renderer).with({
    group_is_null: `(${groupIsNull})`,
  });
  const shown = shape.shows.size > 0 ? [...(await countsRenderer.named(shape.shows))] : DEFAULT_SHOWS;
  const failureQuery: CompiledShape['failureQuery'] = {
    ...(await countsRenderer.conditions(shape)),
    from: crossWarehouse
      ? STAGING_TABLES.counts
      : subquery(await countsSql(renderer, other, keys), STAGING_TABLES.counts),
    unit: unitOf(keys.length, groups.length),
    shows: distinctOutputs([
      ...grouped.outputs,
      ...keyed.outputs.map((output, index) => withOtherOrigin(output, keys[index]?.other, renderer, other)),
      ...shown.map(([name, sql]) => ({ name, sql, origin: '' })),
    ]),
    groups: grouped.outputs,
    rowKey: rowKey.length > 0 ? rowKey : undefined,
    weight: await countsRenderer.optionalSql(shape.weight),
    imbalance: await countsRenderer.optionalSql(shape.imbalance),
    failsWithoutGroups: shape.failsWithoutGroups && groups.length > 0,
    rows: 'abs(row_count - compare_row_count)',
  };
  if (crossWarehouse) return { crossWarehouse, failureQuery };
  return { failureQuery: withQualifiedNames(failureQuery, STAGING_TABLES.counts, COUNT_NAMES, dialect) };
}

const COUNT_NAMES = ['row_count', 'compare_row_count'];
const DEFAULT_SHOWS = COUNT_NAMES.map((name) => [name, name] as const);

function unitOf(keyCount: number, groupCount: number): CompiledShape['failureQuery']['unit'] {
  if (keyCount > 0) return keyCount === 1 ? 'value' : 'row';
  return groupCount > 0 ? 'group' : 'table';
}

/**
 * Adds the other relation's column to the output's `origin`. A sample of a key also shows that relation's values, so it
 * must be masked if that column is a hidden one.
 */
function withOtherOrigin(
  output: OutputColumn,
  otherSql: string | undefined,
  own: Renderer,
  other: Renderer,
): OutputColumn {
  const known = namesInSql(output.origin, own.dialect);
  const added = namesInSql(otherSql ?? '', other.dialect).filter((name) => !known.includes(name));
  return { ...output, origin: [output.origin, ...added.map(own.dialect.quote)].join(', ') };
}

function crossWarehouseCounts(own: Renderer, other: Renderer, keys: readonly ComparedKey[]): CrossWarehouseSpec {
  const groups = own.groups.map((sql, index) => ({ own: sql, other: other.groups[index] ?? sql }));
  const values = [
    ...groups.map((group, index) => ({ ...group, name: `dq_group_${index + 1}`, isKey: false })),
    ...keys.map((key, index) => ({ ...key, name: `dq_key_${index + 1}`, isKey: true })),
  ];
  return { kind: 'counts', own: own.source, other: other.source, values, extraColumns: [] };
}

/**
 * A query with one row for each group and key, and its count on each side. `union all` with `group by` matches NULL
 * with NULL, and needs neither FULL JOIN nor EXCEPT, which some engines lack.
 */
async function countsSql(own: Renderer, other: Renderer, keys: readonly ComparedKey[]): Promise<string> {
  const names = [
    ...own.groups.map((_, index) => `dq_group_${index + 1}`),
    ...keys.map((_, index) => `dq_key_${index + 1}`),
  ];
  // Groups are few, so each side is counted first. Keys may all be distinct, and then that would double the work.
  const countFirst = keys.length === 0;
  const sideSql = ({ source, groups }: Renderer, keySql: string[], isOwn: boolean): string => {
    const count = countFirst ? 'count(*)' : '1';
    return select({
      ...source,
      columns: [
        ...[...groups, ...keySql].map((sql, index) => `${sql} as ${names[index]}`),
        `${isOwn ? count : '0'} as dq_own`,
        `${isOwn ? '0' : count} as dq_other`,
      ],
      groupBy: countFirst ? positions(names.length) : [],
    });
  };
  const conversions = await Promise.all(
    keys.map((key) => own.comparisons().unionConversion(other.comparisons(), [key.own, key.other])),
  );
  const keysOf = (side: 'own' | 'other'): string[] =>
    keys.map(({ round, [side]: sql }, at) => round?.(sql) ?? conversions[at]?.(sql) ?? sql);
  const sides = [sideSql(own, keysOf('own'), true), sideSql(other, keysOf('other'), false)];
  return select({
    columns: [...names, 'sum(dq_own) as row_count', 'sum(dq_other) as compare_row_count'],
    from: subquery(sides.join('\nunion all\n'), 'dq_sides'),
    groupBy: names,
  });
}
