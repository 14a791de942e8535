import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DqError, type Location, messageOf, Problems } from '../../../support/errors.js';
import { suggestOrList } from '../../../support/suggest.js';
import { isNull, type YamlNode } from '../../../yaml/nodes.js';
import type { FileDeclaration, FileTables } from '../../engine.js';
import type { Relation } from '../../relation.js';
import { type ReaderCall, readExternalLocation } from './location.js';
import { type FileOptions, readFileOptions } from './options.js';
import { absolutePath, formatOf, isGlob, tableNameOf } from './paths.js';

export const FILES_DATABASE = 'dq_files';
export const FILES_SCHEMA = 'files';

export interface FileSource {
  /** Absolute paths, folders or globs. */
  readonly paths: readonly string[];
  readonly options: FileOptions;
  readonly call?: ReaderCall;
  /** The paths are files that happen to share a name, and nothing says which is meant. */
  readonly contested?: boolean;
}

export interface FileTable {
  readonly relation: Relation;
  readonly location: Location;
  source: FileSource;
  /** It has been declared or read, so its source stays as it is. */
  settled?: boolean;
}

/** Which files stand for which tables. It opens none of them. */
export class FileRegistry implements FileTables {
  /** The first folder or file under `files:`, for messages. */
  origin?: string;
  private readonly tables = new Map<string, FileTable>();
  /** What `files:` says, before any declaration. */
  private readonly offered = new Map<string, FileSource>();

  constructor(
    node: YamlNode | undefined,
    private readonly baseDir: string,
    problems: Problems,
  ) {
    if (node) this.offerAll(node, problems);
  }

  get all(): FileTable[] {
    return [...this.tables.values()];
  }

  named(name: string): FileTable | undefined {
    return this.tables.get(name.toLowerCase());
  }

  find(name: string): Relation | undefined {
    return this.offered.has(name.toLowerCase()) ? this.named(name)?.relation : undefined;
  }

  names(): string[] {
    return this.all.map(({ relation }) => relation.name).filter((name) => this.find(name));
  }

  declare(declaration: FileDeclaration): Relation {
    const source = this.sourceOf(declaration);
    // Two sources may each have a table of this name. The later ones are numbered.
    for (let copy = 1; ; copy++) {
      const name = copy === 1 ? declaration.name : `${declaration.name} (${copy})`;
      const table = this.named(name) ?? this.add(name, source, declaration.location);
      const refines = table.source.contested || isDeepStrictEqual(table.source.paths, source.paths);
      if (refines && !table.settled) table.source = source;
      if (!isDeepStrictEqual(table.source, source)) continue;
      table.settled = true;
      return table.relation;
    }
  }

  private sourceOf({ name, externalLocation, options: node, location }: FileDeclaration): FileSource {
    const problems = new Problems();
    const { paths, ...options } = node && !isNull(node) ? readFileOptions(node, problems) : ({} as FileOptions);
    problems.throwIfAny();
    if (paths) return { paths: paths.map((path) => absolutePath(path, this.baseDir)), options };
    if (externalLocation !== undefined) {
      const external = readExternalLocation(externalLocation, this.baseDir);
      if ('paths' in external)
        return { paths: external.paths, options: { ...(external.format && { format: external.format }), ...options } };
      if (Object.keys(options).length === 0) return { paths: external.call.paths, options, call: external.call };
      throw new DqError('The options under "file:" do not reach a call in "external_location".', {
        location: node?.location,
        hint: 'Make "external_location" a plain path, or give the options to the call.',
      });
    }
    const offered = this.offered.get(name.toLowerCase());
    if (offered) return { ...offered, options: { ...offered.options, ...options } };
    throw new DqError(`No file under "files:" is named "${name}", and its "file:" has no "path".`, {
      location,
      hint: suggestOrList(name, this.names()),
    });
  }

  private add(name: string, source: FileSource, location: Location): FileTable {
    const table = { relation: { database: FILES_DATABASE, schema: FILES_SCHEMA, name }, source, location };
    this.tables.set(name.toLowerCase(), table);
    return table;
  }

  private offerAll(node: YamlNode, problems: Problems): void {
    if (node.kind === 'list') {
      for (const item of node.items) this.offerAll(item, problems);
    } else if (node.kind === 'scalar') {
      this.offerPath(absolutePath(node.text, this.baseDir), node.location, problems);
    } else {
      for (const [name, { value, location }] of node.entries) {
        const { paths: written, ...options } = readFileOptions(value, problems);
        const paths =
          written?.map((path) => absolutePath(path, this.baseDir)) ?? this.offered.get(name.toLowerCase())?.paths;
        if (paths)
          this.offer(
            name,
            { paths, options, ...(!written && this.named(name)?.source.contested && { contested: true }) },
            location,
          );
        else problems.add(`"path" is missing from the file of table "${name}".`, location);
      }
    }
  }

  private offerPath(path: string, location: Location, problems: Problems): void {
    let files: string[];
    try {
      files = statSync(path).isDirectory() ? dataFilesIn(path) : [path];
    } catch (error) {
      const cause = /ENOENT/.test(messageOf(error)) ? 'it does not exist' : messageOf(error);
      const hint = isGlob(path)
        ? 'A glob makes one table, which needs a name: "files: {orders: orders-*.csv}".'
        : undefined;
      problems.add(`Cannot read ${path}, which "files" names: ${cause}.`, location, hint);
      return;
    }
    this.origin ??= path;
    for (const file of files) {
      const name = tableNameOf(file);
      const rivals = this.offered.get(name.toLowerCase())?.paths.filter((other) => other !== file) ?? [];
      this.offer(
        name,
        { paths: [...rivals, file], options: {}, ...(rivals.length > 0 && { contested: true }) },
        location,
      );
    }
  }

  private offer(name: string, source: FileSource, location: Location): void {
    this.offered.set(name.toLowerCase(), source);
    this.add(name, source, location);
  }
}

/** Leaves out hidden files and the lock files of spreadsheet programs. */
function dataFilesIn(folder: string): string[] {
  const names = readdirSync(folder).filter((name) => formatOf(name) && !/^(\.|~\$)/.test(name));
  return names.sort().map((name) => join(folder, name));
}
