/**
 * Maps table names to data files. Tables come from a warehouse's `files:` and from specs that declare a `file:` or an
 * `external_location`. It lists folders, but opens no file.
 */

import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DqError, type Location, messageOf, Problems, suggestOrList, unique } from '../support/index.js';
import type { FileDeclaration, FileTables, Relation } from '../warehouse/index.js';
import { isNull, type YamlNode } from '../yaml/index.js';
import { type ReaderCall, readExternalLocation } from './external-location.js';
import { type FolderContents, listFolder, type UnreadFile } from './folders.js';
import { type FileOptions, readFileOptions } from './options.js';
import { isGlob, preferNonWorkbooks, resolveDataPath, tableNameOf } from './paths.js';

export const FILES_DATABASE = 'dq_files';
export const FILES_SCHEMA = 'files';
const MAX_UNREAD_NAMED = 3;
/** The options that say only where the data is and how it is encoded. */
const LOCATING_OPTIONS = ['paths', 'format', 'encoding', 'sheet'];

/** The files of a table, and how to read them. */
interface FileSource {
  /** Absolute paths, folders or globs. */
  readonly paths: readonly string[];
  readonly options: FileOptions;
  /** Present if an `external_location` is SQL, such as `read_csv(…)` with options, that reads the paths. */
  readonly call?: ReaderCall;
  /** The paths are different files with the same table name, and nothing says which is meant. */
  readonly isAmbiguous?: boolean;
  /** Subfolders and workbooks with the same table name, over which the paths took precedence. */
  readonly shadowed?: readonly string[];
}

export interface FileTable {
  readonly relation: Relation;
  readonly location: Location;
  /** The folder that its paths were written relative to. */
  readonly baseDir: string;
  source: FileSource;
  /** It has been declared or loaded, so its source can no longer change. */
  isFinal?: boolean;
}

export class FileRegistry implements FileTables {
  /** The first folder or file under `files:`, for messages. */
  origin?: string;
  private readonly tables = new Map<string, FileTable>();
  /** The sources from `files:`, before any spec refines them. */
  private readonly configured = new Map<string, FileSource>();
  /** The sources that are subfolders. A file of the same name takes precedence over them. */
  private readonly subfolders = new WeakSet<FileSource>();
  private readonly unread: UnreadFile[] = [];

  constructor(
    node: YamlNode | undefined,
    private readonly baseDir: string,
    problems: Problems,
  ) {
    if (node) this.registerAll(node, problems);
  }

  get all(): FileTable[] {
    return [...this.tables.values()];
  }

  /** Any table with this name, in any letter case. */
  named(name: string): FileTable | undefined {
    return this.tables.get(name.toLowerCase());
  }

  /** The relation of a table under `files:`. A table that only a spec declares is not found. */
  find(name: string): Relation | undefined {
    return this.configured.has(name.toLowerCase()) ? this.named(name)?.relation : undefined;
  }

  names(): string[] {
    return this.all.map(({ relation }) => relation.name).filter((name) => this.find(name));
  }

  /** The options that decide how the table's rows are read, as JSON text by their names in YAML. */
  describeOptions({ name }: Relation): Map<string, string> {
    const options = Object.entries(this.named(name)?.source.options ?? {}).filter(
      ([key]) => !LOCATING_OPTIONS.includes(key),
    );
    return new Map(
      options.map(([key, value]) => [
        key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
        JSON.stringify(value instanceof Map ? Object.fromEntries(value) : value),
      ]),
    );
  }

  /** A hint about files that look like data but are not read, preferably those called `name`. */
  describeUnread(name?: string): string | undefined {
    const hasSameName = ({ path }: UnreadFile): boolean =>
      basename(path).split('.')[0]?.toLowerCase() === name?.toLowerCase();
    const sameNamed = this.unread.filter(hasSameName);
    const named = (sameNamed.length > 0 ? sameNamed : this.unread).slice(0, MAX_UNREAD_NAMED);
    return named.map(({ path, reason }) => `${path} ${reason}`).join(' ') || undefined;
  }

  /** Adds the table that a spec declares, or refines the one that `files:` found, and returns its relation. */
  declare(declaration: FileDeclaration): Relation {
    const source = this.resolveSource(declaration);
    // Two dbt sources may each have a table of this name. The later ones are numbered.
    for (let copy = 1; ; copy++) {
      const name = copy === 1 ? declaration.name : `${declaration.name} (${copy})`;
      const table = this.named(name) ?? this.add(name, source, declaration.location);
      const refines = table.source.isAmbiguous || isDeepStrictEqual(table.source.paths, source.paths);
      if (refines && !table.isFinal) table.source = source;
      if (!isDeepStrictEqual(table.source, source)) continue;
      table.isFinal = true;
      return table.relation;
    }
  }

  /**
   * The source of a declared table: its `path`, else its `external_location`, else the entry of `files:` with its name.
   */
  private resolveSource({ name, externalLocation, options: node, location }: FileDeclaration): FileSource {
    const problems = new Problems();
    const { paths, ...options } = node && !isNull(node) ? readFileOptions(node, problems) : ({} as FileOptions);
    problems.throwIfAny();
    if (paths) return { paths: paths.map((path) => resolveDataPath(path, this.baseDir)), options };
    if (externalLocation !== undefined) {
      const external = readExternalLocation(externalLocation, this.baseDir);
      if ('paths' in external)
        return { paths: external.paths, options: { ...(external.format && { format: external.format }), ...options } };
      if (Object.keys(options).length === 0) return { paths: external.call.paths, options, call: external.call };
      throw new DqError('The options under "file:" do not reach a call in "external_location".', {
        code: 'invalid_setting',
        location: node?.location,
        hint: 'Make "external_location" a plain path, or give the options to the call.',
      });
    }
    const configured = this.configured.get(name.toLowerCase());
    if (configured) return { ...configured, options: { ...configured.options, ...options } };
    throw new DqError(`No file under "files:" is named "${name}", and its "file:" has no "path".`, {
      location,
      code: 'unknown_table',
      hint: suggestOrList(name, this.names()),
    });
  }

  private add(name: string, source: FileSource, location: Location): FileTable {
    const table = {
      relation: { database: FILES_DATABASE, schema: FILES_SCHEMA, name },
      source,
      location,
      baseDir: this.baseDir,
    };
    this.tables.set(name.toLowerCase(), table);
    return table;
  }

  /** Registers the tables of `files:`, which is a path, a mapping of names to options, or a list of both. */
  private registerAll(node: YamlNode, problems: Problems): void {
    if (node.kind === 'list') {
      for (const item of node.items) this.registerAll(item, problems);
    } else if (node.kind === 'scalar') {
      this.registerPath(resolveDataPath(node.text, this.baseDir), node.location, problems);
    } else {
      for (const [name, { value, location }] of node.entries) this.registerNamed(name, value, location, problems);
    }
  }

  /** Registers one entry of a mapping. With no `path`, it adds options to a table that an earlier entry found. */
  private registerNamed(name: string, node: YamlNode, location: Location, problems: Problems): void {
    const { paths: written, ...options } = readFileOptions(node, problems);
    const paths =
      written?.map((path) => resolveDataPath(path, this.baseDir)) ?? this.configured.get(name.toLowerCase())?.paths;
    if (!paths) {
      problems.add(`"path" is missing from the file of table "${name}".`, location);
      return;
    }
    const found = written ? undefined : this.configured.get(name.toLowerCase());
    this.register(name, { ...found, paths, options }, location);
  }

  /** Registers a file, or each data file and subfolder of a folder. */
  private registerPath(path: string, location: Location, problems: Problems): void {
    let contents: FolderContents;
    try {
      contents = statSync(path).isDirectory() ? listFolder(path) : { files: [path], subfolders: [], unread: [] };
    } catch (error) {
      const cause = /ENOENT/.test(messageOf(error)) ? 'it does not exist' : messageOf(error);
      const hint = isGlob(path)
        ? 'A glob makes one table, which needs a name: "files: {orders: orders-*.csv}".'
        : undefined;
      problems.add(`Cannot read ${path}, which "files" names: ${cause}.`, location, hint, 'file_unreadable');
      return;
    }
    this.origin ??= path;
    this.unread.push(...contents.unread);
    for (const file of contents.files) {
      const name = tableNameOf(file);
      const earlier = this.configured.get(name.toLowerCase());
      const sameNamed = earlier && !this.subfolders.has(earlier) ? earlier.paths.filter((other) => other !== file) : [];
      const paths = preferNonWorkbooks([...sameNamed, file]);
      if (paths.includes(file))
        this.register(name, { paths, options: {}, ...(paths.length > 1 && { isAmbiguous: true }) }, location);
      this.noteShadowed(name, [...(earlier?.shadowed ?? []), ...(earlier?.paths ?? []), file]);
    }
    for (const folder of contents.subfolders) {
      const name = basename(folder);
      const earlier = this.configured.get(name.toLowerCase());
      if (earlier && !this.subfolders.has(earlier)) {
        this.noteShadowed(name, [folder]);
        continue;
      }
      const paths = unique([...(earlier?.paths ?? []), folder]);
      const source = { paths, options: {}, ...(paths.length > 1 && { isAmbiguous: true }) };
      this.subfolders.add(source);
      this.register(name, source, location);
    }
  }

  /** Records those of the same-named `candidates` that the table is not read from. */
  private noteShadowed(name: string, candidates: readonly string[]): void {
    const table = this.named(name);
    if (!table) return;
    const { source, relation, location } = table;
    const shadowed = unique([...(source.shadowed ?? []), ...candidates]).filter((path) => !source.paths.includes(path));
    if (shadowed.length > 0) this.register(relation.name, { ...source, shadowed }, location);
  }

  private register(name: string, source: FileSource, location: Location): void {
    this.configured.set(name.toLowerCase(), source);
    this.add(name, source, location);
  }
}
