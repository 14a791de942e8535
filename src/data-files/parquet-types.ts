/**
 * Verifies the columns whose type differs among the Parquet files of one table. DuckDB casts them to one type, which
 * may round a file's numbers or turn them into text. Such a column gets an error instead.
 */
import { groupBy, unique } from '../support/index.js';
import type { WarehouseError } from '../warehouse/index.js';
import { fileError } from './errors.js';
import type { FileLoadContext } from './load-context.js';
import { quoteName } from './sql.js';

/** SQL that reads these files as one table. */
type ReaderSql = (files: readonly string[]) => string;

/** A column in the files that share a schema. */
interface StoredColumn {
  readonly name: string;
  readonly type: string;
  readonly files: readonly string[];
}

/** Types within which a cast keeps what a value means, and how it compares. */
const TYPE_FAMILIES: readonly RegExp[] = [
  /^(STRUCT|MAP)\(|\]$/,
  /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL)/,
  /^(DATE|TIMESTAMP)/,
  /^(VARCHAR|UUID|JSON|ENUM)/,
];

/** The items of a `replace` clause, for the columns that cannot be read in the type that DuckDB gives them. */
export async function reconcileParquetTypes(
  context: FileLoadContext,
  files: readonly string[],
  readerSql: ReaderSql,
): Promise<string[]> {
  const groups = await groupBySchema(context, files);
  if (groups.length < 2) return [];
  const describe = async (some: readonly string[]): Promise<StoredColumn[]> => {
    const rows = await context.run(`select column_name, column_type from (describe from ${readerSql(some)})`);
    return rows.map(([name, type]) => ({ name: name ?? '', type: type ?? '', files: some }));
  };
  const stored: StoredColumn[] = [];
  for (const group of groups) stored.push(...(await describe(group)));
  const storedByName = groupBy(stored, ({ name }) => name.toLowerCase());

  const replacements: string[] = [];
  for (const { name, type } of await describe(files)) {
    const versions = storedByName.get(name.toLowerCase()) ?? [];
    if (versions.every((version) => version.type === type)) continue;
    const column = quoteName(name);
    const hasRow = async (version: StoredColumn, condition: string): Promise<boolean> =>
      (await context.run(`select 1 from ${readerSql(version.files)} where ${condition} limit 1`)).length > 0;
    const withValues: StoredColumn[] = [];
    for (const version of versions) if (await hasRow(version, `${column} is not null`)) withValues.push(version);
    // Writers give any type to a column of only NULLs, so such a file has no say.
    const [onlyType, otherType] = unique(withValues.map((version) => version.type));
    const target = otherType === undefined ? (onlyType ?? type) : type;

    let alteredByCast: StoredColumn | undefined;
    for (const version of withValues.filter((each) => each.type !== type)) {
      const isAltered = `try_cast(try_cast(${column} as ${type}) as ${version.type}) is distinct from ${column}`;
      if (familyOf(version.type) !== familyOf(target) || (await hasRow(version, isAltered))) alteredByCast ??= version;
    }
    if (alteredByCast) {
      const raise = context.reporter.deferError(name, mixedTypesError(alteredByCast, versions, type));
      // `raise` is SQL that throws the error, so only a statement that reads a value of this column fails.
      replacements.push(`case when ${column} is null then ${column} else ${raise} end as ${column}`);
    } else if (target !== type) replacements.push(`cast(${column} as ${target}) as ${column}`);
  }
  return replacements;
}

/** Groups the files by the schema in their footers. */
async function groupBySchema(context: FileLoadContext, files: readonly string[]): Promise<string[][]> {
  if (files.length === 1) return [[...files]];
  const rows = await context.run(
    `select file_name, md5(list((name, type, num_children, converted_type, scale, precision, logical_type))::varchar)
     from parquet_schema([${files.map((file) => context.fileSql(file)).join(', ')}]) group by file_name`,
  );
  const schemas = new Map(rows.map(([file, schema]) => [file, schema]));
  return [...groupBy(files, (file) => schemas.get(context.access.readablePath(file)) ?? file).values()];
}

function familyOf(type: string): RegExp | string {
  return TYPE_FAMILIES.find((family) => family.test(type)) ?? type;
}

function mixedTypesError(
  alteredByCast: StoredColumn,
  versions: readonly StoredColumn[],
  common: string,
): WarehouseError {
  const other =
    versions.find(({ type }) => type === common) ?? versions.find(({ type }) => type !== alteredByCast.type);
  return fileError(
    alteredByCast.files[0] ?? '',
    undefined,
    `Column "${alteredByCast.name}" is ${alteredByCast.type} in this file and ${other?.type} in ${other?.files[0]}. Reading both as ${common} would change its values.`,
    'Write the column with one type in every file, or make them two tables.',
  );
}
