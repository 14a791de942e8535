/** Resolves a `ref()` or a `source()` to one of the project's tables, or explains why there is none. */
import { DqError, didYouMean, groupBy, suggestOrList, unique } from '../../support/index.js';
import type { Config, Package } from '../model/index.js';
import { isTypoOf, type Reference, tableLabelOf } from './references.js';
import { implicitTable, type TableNode } from './tables.js';
import { keyOf } from './unresolved-tables.js';

export class TableIndex {
  readonly tables: TableNode[];
  private readonly byName: Map<string, TableNode[]>;

  /** `isFile` says whether the target warehouse has a data file of some name. */
  constructor(
    tables: readonly TableNode[],
    private readonly root: Package,
    private readonly quoting: Config,
    private readonly isFile: (name: string) => boolean,
  ) {
    this.tables = [...tables];
    this.byName = groupBy(tables, (table) => keyOf(table.name, table.sourceName));
    // Two enabled tables of one name in one package are both errors.
    const enabled = tables.filter((table) => table.enabled);
    for (const duplicates of groupBy(
      enabled,
      (table) => `${table.package}.${keyOf(table.name, table.sourceName, table.version?.v)}`,
    ).values()) {
      if (duplicates.length === 1) continue;
      for (const table of duplicates) {
        const location = duplicates.find((other) => other !== table)?.location;
        table.error ??= new DqError(`Two files define ${table.label}.`, {
          code: 'invalid_setting',
          location,
          hint: 'Rename or disable one.',
        });
      }
    }
  }

  /** Prefers enabled tables to disabled ones. Then, as in dbt: the root project's, `from`'s, and other packages'. */
  find(reference: Reference, from: Package): TableNode {
    const { name, sourceName, version } = reference;
    const candidates = (this.byName.get(keyOf(name, sourceName)) ?? []).filter(
      (table) =>
        table.version?.v === (version ?? table.version?.latest) &&
        table.package === (reference.package ?? table.package),
    );
    const preferredPackages = [this.root.name, from.name];
    // Lowest wins: 0 to 2 by package, plus 3 if the table is disabled.
    const rank = (table: TableNode): number => {
      const preference = preferredPackages.indexOf(table.package);
      return (table.enabled ? 0 : 3) + (preference < 0 ? 2 : preference);
    };
    const [best] = candidates.length > 1 ? candidates.toSorted((a, b) => rank(a) - rank(b)) : candidates;
    return best ?? this.addImplicitTable(reference);
  }

  /** In a dq project, an undeclared name means the warehouse's table of that name, unless it looks like a typo. */
  private addImplicitTable(reference: Reference): TableNode {
    const { name, sourceName, version, location } = reference;
    if (this.root.isDbt || sourceName !== undefined || version !== undefined || reference.package !== undefined) {
      throw this.unknownTableError(reference);
    }
    const declared = this.tables.filter((table) => !table.implicit);
    const similar = this.isFile(name)
      ? undefined
      : declared.find((table) => !table.sourceName && isTypoOf(name, table.name));
    if (similar) {
      const hint = `Did you mean "${similar.name}"? If it is a table of its own, list it under "models:".`;
      throw new DqError(`There is no model named "${name}".`, { code: 'unknown_table', location, hint });
    }
    const table = implicitTable(reference, this.root, this.quoting);
    this.tables.push(table);
    this.byName.set(keyOf(name), [table]);
    return table;
  }

  private unknownTableError(reference: Reference): DqError {
    const { name, sourceName, location } = reference;
    const names = this.tables.filter((table) => table.sourceName === sourceName).map((table) => table.name);
    if (sourceName === undefined) {
      const where = reference.package === undefined ? '' : ` in the package "${reference.package}"`;
      const hint = names.includes(name) ? 'Check its version and package.' : didYouMean(name, names);
      return new DqError(`There is no model, seed or snapshot named "${tableLabelOf(reference)}"${where}.`, {
        code: 'unknown_table',
        location,
        hint,
      });
    }
    if (names.length > 0) {
      return new DqError(`The source "${sourceName}" has no table "${name}".`, {
        code: 'unknown_table',
        location,
        hint: suggestOrList(name, names),
      });
    }
    const sources = unique(this.tables.flatMap((table) => table.sourceName ?? []));
    return new DqError(`There is no source named "${sourceName}".`, {
      code: 'unknown_table',
      location,
      hint: suggestOrList(sourceName, sources),
    });
  }
}
