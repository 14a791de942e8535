/** Chooses the columns of a sample that no report may leave out: the key, and those at fault. */
import { namesIn } from '../compile/columns.js';
import { type CompiledCheck, STAGING_TABLES } from '../compile/compiled.js';
import type { Candidate } from '../plan/step.js';
import type { ResultColumn } from '../warehouse/rows.js';

export interface Sample {
  readonly columns: readonly ResultColumn[];
  /** The rows that are shown, and all that were fetched. */
  readonly shown: readonly Candidate[];
  readonly fetched: readonly Candidate[];
}

/** The positions of those columns. `keys` are the table's known keys, the best first. */
export function focusColumns(check: CompiledCheck, sample: Sample, keys: readonly (readonly string[])[]): number[] {
  const { shows, groups, from } = check.failureQuery;
  const names = sample.columns.map(({ name }) => name.toLowerCase());
  const all = names.map((_, at) => at);
  const positionsOf = (wanted: readonly string[]): number[] =>
    wanted.map((name) => names.indexOf(name.toLowerCase())).filter((at) => at >= 0);
  // Other shapes select only what they judge.
  if (typeof shows !== 'string' && !from.endsWith(STAGING_TABLES.counts)) return all;

  const key = keys.map(positionsOf).find((found, at) => found.length > 0 && found.length === keys[at]?.length) ?? [
    likelyKey(names, check.check.table),
  ];
  const counts = typeof shows === 'string' ? [] : all.filter((at) => shows[at]?.origin === '');
  const atFault = typeof shows === 'string' ? positionsOf(judgedNames(check)) : differingColumns(sample, key, counts);
  const focus = new Set([...key, ...positionsOf(groups.map(({ name }) => name)), ...counts, ...atFault]);
  return all.filter((at) => focus.has(at));
}

function likelyKey(names: readonly string[], table = ''): number {
  const stem = table.toLowerCase().replace(/^.*\./, '');
  const usual = ['id', ...[stem, stem.replace(/s$/, '')].flatMap((name) => [`${name}_id`, `${name}_key`])];
  const found = [
    ...usual.map((name) => names.indexOf(name)),
    names.findIndex((name) => /(^|_)(id|key|uuid)$/.test(name)),
  ];
  return found.find((at) => at >= 0) ?? 0;
}

/** The names in the conditions that a whole row has failed. */
function judgedNames({
  check,
  failureQuery: finding,
  shareable: parts,
  crossWarehouse: across,
  dialect,
}: CompiledCheck): string[] {
  const conditions = [finding.fails, finding.blindSpot?.when, parts?.kind === 'lookup' ? parts.key : undefined];
  const names = [...conditions, ...(across?.values.map(({ own }) => own) ?? []), check.column].flatMap((sql) =>
    namesIn(sql ?? '', dialect),
  );
  const own = check.column === undefined ? names : [check.column, ...names];
  if (parts || across) return own;
  const query = namesIn(finding.from, dialect);
  const filterAt = query.findIndex((word) => word === 'where' || word === 'having');
  return filterAt < 0 ? own : [...own, ...query.slice(filterAt)];
}

/** Where each row of a comparison differs from its counterpart: the nearest row of the other side. */
function differingColumns(
  { columns, shown, fetched }: Sample,
  key: readonly number[],
  counts: readonly number[],
): number[] {
  const compared = columns.map((_, at) => at).filter((at) => !counts.includes(at));
  const differences = (a: Candidate, b: Candidate, among: readonly number[]): number[] =>
    among.filter((at) => a.cells[at] !== b.cells[at]);
  return shown.flatMap((row) => {
    const others = fetched.filter((other) => differences(row, other, counts).length > 0);
    const sameKey = others.filter((other) => differences(row, other, key).length === 0);
    const [nearest = []] = (sameKey.length > 0 ? sameKey : others)
      .map((other) => differences(row, other, compared))
      .sort((a, b) => a.length - b.length);
    return sameKey.length > 0 || nearest.length <= compared.length / 2 ? nearest : [];
  });
}
