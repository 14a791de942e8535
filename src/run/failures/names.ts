/**
 * Names for the files and tables of failing rows. A check has dbt's name unless another check of the project, selected
 * or not, would have the same; then each gets a digest of its identity, so that no run overwrites another's rows.
 */
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { type Check, declaredIdOf, type Project } from '../../project/index.js';
import { groupBy, unique } from '../../support/index.js';
import type { Dialect, Relation, WarehouseConfig } from '../../warehouse/index.js';

const MAX_FILE_NAME_LENGTH = 150;

/** A table that a check would write its failing rows to. */
interface TableClaim {
  readonly check: Check;
  /** A key for the table's engine and full name, as the warehouse would cut and compare it. */
  readonly table: string;
  /** The server's host and port, with one spelling for the local machine. */
  readonly server: string;
}

export class FailureNames {
  private readonly byLocation: ReadonlyMap<string, readonly Check[]>;
  private readonly byFile: ReadonlyMap<string, readonly Check[]>;
  /** Whether files go in a folder for each warehouse, because there are several. */
  private readonly hasFolders: boolean;
  private claims?: Promise<Map<string, TableClaim[]>>;

  private constructor(
    private readonly checks: readonly Check[],
    private readonly warehouses: Project['warehouses'],
  ) {
    this.hasFolders = unique(checks.map(({ warehouse }) => warehouse)).length > 1;
    this.byLocation = groupBy(checks, locationKey);
    this.byFile = groupBy(checks, (check) => this.stem(check).toLowerCase());
  }

  /** Loads the whole project, since a name may also collide with that of a check that was not selected. */
  static async of(project: Project): Promise<FailureNames> {
    const whole = await project.whole();
    const known = new Set(whole.checks.map(locationKey));
    const onlyInThisRun = project.checks.filter((check) => !known.has(locationKey(check)));
    return new FailureNames([...whole.checks, ...onlyInThisRun], new Map([...whole.warehouses, ...project.warehouses]));
  }

  /** The check's CSV file, in a folder for its warehouse if there are several. */
  file(check: Check): string {
    const stem = this.stem(check);
    // The names of the checks that `columns` stands for are not known beforehand, so any of them may be shared.
    const isShared = (this.byFile.get(stem.toLowerCase())?.length ?? 0) > 1 || declaredIdOf(check.id) !== check.id;
    return `${stem}${isShared ? suffixOf(this.identify(check)) : ''}.csv`;
  }

  /** The check's table, given the one that dbt would use. */
  async table(check: Check, wanted: Relation, config: WarehouseConfig): Promise<Relation> {
    this.claims ??= this.collectClaims();
    const claims = await this.claims;
    const own = claimOf(this.identify(check), wanted, config);
    const others = claims.get(own.table) ?? [];
    // A name that is rendered only at run time has no claim yet.
    claims.set(own.table, [...others, own]);
    const isShared = others.some((other) => conflicts(own, other));
    const suffix = isShared ? config.dialect.fold(suffixOf(own.check)) : '';
    return { ...wanted, name: fitName(wanted.name, suffix, config.dialect) };
  }

  /** The same check as the whole project has it. There, its id may have a number added to tell it from a namesake. */
  private identify(check: Check): Check {
    const [only, second] = this.byLocation.get(locationKey(check)) ?? [];
    return only && !second ? only : check;
  }

  /** The file's path, without a digest or an extension. */
  private stem({ name, warehouse }: Check): string {
    const safe = (text: string): string => text.replace(/[^\w-]+/g, '_').slice(0, MAX_FILE_NAME_LENGTH);
    return join(this.hasFolders ? safe(warehouse) : '', safe(name));
  }

  private async collectClaims(): Promise<Map<string, TableClaim[]>> {
    const claims: TableClaim[] = [];
    for (const check of this.checks) {
      // A name that cannot be rendered is that check's own error, when it runs.
      const relation = await check.failuresRelation?.().catch(() => undefined);
      const config = this.warehouses.get(check.warehouse);
      if (relation && config) claims.push(claimOf(check, relation, config));
    }
    return groupBy(claims, ({ table }) => table);
  }
}

/** The table's name as it would be if no other check wanted it. */
export function withoutDigest(relation: Relation): Relation {
  return { ...relation, name: relation.name.replace(/_[\da-f]{8}$/i, '') };
}

function locationKey({ warehouse, name, location }: Check): string {
  return JSON.stringify([warehouse, name, location.file, location.line]);
}

function claimOf(check: Check, relation: Relation, config: WarehouseConfig): TableClaim {
  const { dialect, address } = config;
  const database = dialect.hasDatabases ? (relation.database ?? config.database) : undefined;
  const parts = [database, relation.schema, relation.name].map((part) => fitName(part ?? '', '', dialect));
  const table = JSON.stringify([dialect.name, ...parts]);
  const server = address.replace(/^.*@([^/]+).*$/, '$1').replace(/^(localhost|\[?::1\]?)(?=:|$)/i, '127.0.0.1');
  return { check, table: dialect.storage.ignoresCase ? table.toLowerCase() : table, server };
}

/**
 * Whether two claims on one table name conflict. Two addresses may lead to one server, so a different address is
 * trusted only between copies of the same check.
 */
function conflicts(own: TableClaim, other: TableClaim): boolean {
  if (own.check.id !== other.check.id) return true;
  return own.check.warehouse !== other.check.warehouse && own.server === other.server;
}

function suffixOf({ warehouse, id }: Check): string {
  return `_${createHash('sha256').update(`${warehouse} ${id}`).digest('hex').slice(0, 8)}`;
}

/** Cuts the name, at a whole character, until it fits with the suffix. */
function fitName(name: string, suffix: string, { storage }: Dialect): string {
  const chars = [...name];
  while (!storage.fitsName(chars.join('') + suffix)) chars.pop();
  return chars.join('') + suffix;
}
