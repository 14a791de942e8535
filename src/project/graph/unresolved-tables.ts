/**
 * Lists a project's tables from its model, seed and snapshot files, or from the manifest, before any config is applied.
 */
import { extname, join } from 'node:path';
import type { DqError, Location } from '../../support/index.js';
import { readTextFile } from '../../support/index.js';
import type { ManifestTable } from '../config/index.js';
import { fileStemOf } from '../config/index.js';
import type { Code, Package, TableKind } from '../model/index.js';
import type { OwnedFile, TableSpec } from '../specs/index.js';

/** A table's spec, with the file that it is in. */
export interface SpecWithFile extends TableSpec {
  readonly from: OwnedFile;
}

/** A table that a file, the manifest or a spec declares, before its config is known. */
export interface UnresolvedTable {
  readonly kind: TableKind;
  readonly name: string;
  readonly owner: Package;
  readonly fqn: readonly string[];
  readonly location: Location;
  /** dbt builds it, so its naming macros say where it is. Any other table is where its spec says. */
  readonly built: boolean;
  readonly code?: () => Code;
  readonly manifest?: ManifestTable;
  readonly sourceName?: string;
  readonly version?: { readonly v: string; readonly latest: string };
  readonly specs: SpecWithFile[];
  /** Set if the table has a spec with tests but no model file. Its checks fail with this error. */
  readonly missing?: DqError;
}

const SNAPSHOT_START = /\{%-?\s*snapshot\s+(\w+)\s*-?%\}/g;
const SNAPSHOT_END = /\{%-?\s*endsnapshot\s*-?%\}/;

export function findTablesInFiles(owner: Package): UnresolvedTable[] {
  const { files, paths, isDbt } = owner;
  const unresolved = (
    kind: TableKind,
    name: string,
    folders: readonly string[],
    location: Location,
    code?: () => Code,
  ): UnresolvedTable => ({
    kind,
    name,
    owner,
    location,
    code,
    built: isDbt,
    specs: [],
    fqn: [owner.name, ...folders, name],
  });
  const testsAndMacros = new Set(files.find([...paths.tests, ...paths.macros], ['.sql']).map(({ file }) => file));
  const modelFiles = isDbt
    ? files.find(paths.models, ['.sql', '.py'])
    : files.find(paths.specs, ['.sql']).filter(({ file }) => !testsAndMacros.has(file));
  const models = modelFiles.map(({ file, folders }) => {
    const location = { file, line: 1 };
    const text = (): string => (extname(file) === '.py' ? templateOfPython(readTextFile(file)) : readTextFile(file));
    return unresolved('model', fileStemOf(file), folders, location, () => ({ text: text(), location }));
  });
  const seeds = files
    .find(paths.seeds, ['.csv'])
    .map(({ file, folders }) => unresolved('seed', fileStemOf(file), folders, { file }));
  const snapshots = files
    .find(paths.snapshots, ['.sql'])
    .flatMap(({ file, folders }) =>
      snapshotsIn(file).map(({ name, ...code }) =>
        unresolved('snapshot', name, [...folders, fileStemOf(file)], code.location, () => code),
      ),
    );
  return [...models, ...seeds, ...snapshots];
}

/** `ownerOf` returns the package of a name, whether or not it is installed. */
export function findTablesInManifest(
  tables: readonly ManifestTable[],
  ownerOf: (name: string) => Package,
): UnresolvedTable[] {
  return tables.map((manifest) => {
    const { kind, name, fqn, sourceName, version, code: text } = manifest;
    const owner = ownerOf(manifest.package);
    const location = { file: join(owner.dir, manifest.path), line: 1 };
    const code = text === undefined ? undefined : () => ({ text, location });
    return { kind, name, owner, fqn, location, built: false, code, manifest, sourceName, version, specs: [] };
  });
}

/** A map key for a table's name. */
export function keyOf(name: string, sourceName?: string, version?: string): string {
  return `${sourceName ?? ''}\n${name}\n${version ?? ''}`;
}

/** The `{% snapshot %}` blocks of a file. */
function snapshotsIn(file: string): (Code & { name: string })[] {
  // Jinja comments are removed, but not their line breaks, so that line numbers stay right.
  const source = readTextFile(file).replace(/\{#.*?#\}/gs, (comment) => comment.replace(/[^\n]/g, ''));
  return [...source.matchAll(SNAPSHOT_START)].map((start) => {
    const before = source.slice(0, start.index);
    const after = source.slice(start.index + start[0].length);
    const location = { file, line: before.split('\n').length };
    return { name: start[1] ?? '', text: after.split(SNAPSHOT_END)[0] ?? '', location };
  });
}

/**
 * Turns a Python model's `dbt.ref`, `dbt.source` and `dbt.config` calls into a template. They take only literals, which
 * read the same in Jinja.
 */
function templateOfPython(source: string): string {
  // Drop comments and triple-quoted strings, and keep other strings.
  const code = source.replace(
    /("""[\s\S]*?"""|'''[\s\S]*?''')|("[^"\n]*"|'[^'\n]*')|#.*/g,
    (_, _long, text = '') => text,
  );
  const calls = code.matchAll(/\bdbt\.((?:ref|source|config)\((?:"[^"\n]*"|'[^'\n]*'|\([^()]*\)|[^()"'])*\))/g);
  return ["config(materialized='table')", ...[...calls].map((call) => call[1])].map((call) => `{{ ${call} }}`).join('');
}
