import type { CompareShape } from '../../check-types/shapes.js';
import { carry, distinctOutputs, namesIn } from '../columns.js';
import { type CompiledShape, type CrossWarehouseSpec, type Output, STAGING_TABLES } from '../compiled.js';
import type { Renderer } from '../renderer.js';
import { positions, select, subquery } from '../sql.js';
import { comparedKeys, type KeyPair } from './compare-keys.js';

export async function compileCompare(shape: CompareShape, renderer: Renderer): Promise<CompiledShape> {
  const { groups, dialect } = renderer;
  const other = await renderer.other(shape.with);
  const keys = await comparedKeys(shape, renderer, other);
  const grouped = carry(groups, 'dq_group', dialect);
  const keyed = carry(
    keys.map(({ own }) => own),
    'dq_key',
    dialect,
  );
  const across = renderer.isApartFrom(other) ? countsAcross(renderer, other, keys) : undefined;

  const groupIsNull = grouped.outputs.map(({ sql }) => `${sql} is null`).join(' or ') || '1 = 0';
  const judge = (across ? await renderer.inScratch() : renderer).with({ group_is_null: `(${groupIsNull})` });
  const shown = shape.shows.size > 0 ? [...(await judge.named(shape.shows))] : COUNTS;
  return {
    crossWarehouse: across,
    failureQuery: {
      ...(await judge.conditions(shape)),
      from: across ? STAGING_TABLES.counts : subquery(countsOfBoth(renderer, other, keys), STAGING_TABLES.counts),
      unit: unitOf(keys.length, groups.length),
      shows: distinctOutputs([
        ...grouped.outputs,
        ...keyed.outputs.map((output, at) => withOtherOrigin(output, keys[at]?.other, renderer, other)),
        ...shown.map(([name, sql]) => ({ name, sql, origin: '' })),
      ]),
      groups: grouped.outputs,
      weight: await judge.optionalSql(shape.weight),
      imbalance: await judge.optionalSql(shape.imbalance),
      failsWithoutGroups: shape.failsWithoutGroups && groups.length > 0,
      rows: 'abs(row_count - compare_row_count)',
    },
  };
}

const COUNTS = ['row_count', 'compare_row_count'].map((name) => [name, name] as const);

function unitOf(keys: number, groups: number): CompiledShape['failureQuery']['unit'] {
  if (keys > 0) return keys === 1 ? 'value' : 'row';
  return groups > 0 ? 'group' : 'table';
}

/** A key shows the other side's values too, so it is hidden if the column there is. */
function withOtherOrigin(output: Output, otherSql: string | undefined, own: Renderer, other: Renderer): Output {
  const known = namesIn(output.origin, own.dialect);
  const added = namesIn(otherSql ?? '', other.dialect).filter((name) => !known.includes(name));
  return { ...output, origin: [output.origin, ...added.map(own.dialect.quote)].join(', ') };
}

function countsAcross(own: Renderer, other: Renderer, keys: readonly KeyPair[]): CrossWarehouseSpec {
  const groups = own.groups.map((sql, at) => ({ own: sql, other: other.groups[at] ?? sql }));
  const values = [
    ...groups.map((group, at) => ({ ...group, name: `dq_group_${at + 1}`, isKey: false })),
    ...keys.map((key, at) => ({ ...key, name: `dq_key_${at + 1}`, isKey: true })),
  ];
  return { kind: 'counts', own: own.source, other: other.source, values, carried: [] };
}

/**
 * One row for each group and key, with its count on either side. Stacking the sides and grouping matches NULL with
 * NULL and needs neither FULL JOIN nor EXCEPT, which not every engine has.
 */
function countsOfBoth(own: Renderer, other: Renderer, keys: readonly KeyPair[]): string {
  const names = [...own.groups.map((_, at) => `dq_group_${at + 1}`), ...keys.map((_, at) => `dq_key_${at + 1}`)];
  // Groups are few, so each side is counted first. Keys may all differ, and then that would only double the work.
  const countFirst = keys.length === 0;
  const side = ({ source, groups }: Renderer, keySql: string[], isOwn: boolean): string => {
    const count = countFirst ? 'count(*)' : '1';
    return select({
      ...source,
      columns: [
        ...[...groups, ...keySql].map((sql, at) => `${sql} as ${names[at]}`),
        `${isOwn ? count : '0'} as dq_own`,
        `${isOwn ? '0' : count} as dq_other`,
      ],
      groupBy: countFirst ? positions(names.length) : [],
    });
  };
  const sides = [
    side(
      own,
      keys.map(({ own: sql, round }) => round?.(sql) ?? sql),
      true,
    ),
    side(
      other,
      keys.map(({ other: sql, round }) => round?.(sql) ?? sql),
      false,
    ),
  ];
  return select({
    columns: [...names, 'sum(dq_own) as row_count', 'sum(dq_other) as compare_row_count'],
    from: subquery(sides.join('\nunion all\n'), 'dq_sides'),
    groupBy: names,
  });
}
