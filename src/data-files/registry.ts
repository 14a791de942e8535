import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { unique } from '../support/collections.js';
import { DqError, type Location, messageOf, Problems } from '../support/errors.js';
import { suggestOrList } from '../support/suggest.js';
import type { FileDeclaration, FileTables } from '../warehouse/engine.js';
import type { Relation } from '../warehouse/relation.js';
import { isNull, type YamlNode } from '../yaml/nodes.js';
import { type FolderContents, listFolder, type UnreadFile } from './folders.js';
import { type ReaderCall, readExternalLocation } from './location.js';
import { type FileOptions, readFileOptions } from './options.js';
import { absolutePath, isGlob, tableNameOf, withoutSpareWorkbooks } from './paths.js';

export const FILES_DATABASE = 'dq_files';
export const FILES_SCHEMA = 'files';
const MAX_UNREAD_NAMED = 3;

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
  /** The folder that its paths were written relative to. */
  readonly baseDir: string;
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
  /** The sources that are subfolders, which give way to a file of the same name. */
  private readonly subfolders = new WeakSet<FileSource>();
  private readonly unread: UnreadFile[] = [];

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

  describeUnread(name?: string): string | undefined {
    const isNamesake = ({ path }: UnreadFile): boolean =>
      basename(path).split('.')[0]?.toLowerCase() === name?.toLowerCase();
    const namesakes = this.unread.filter(isNamesake);
    const named = (namesakes.length > 0 ? namesakes : this.unread).slice(0, MAX_UNREAD_NAMED);
    return named.map(({ path, reason }) => `${path} ${reason}`).join(' ') || undefined;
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
    const table = {
      relation: { database: FILES_DATABASE, schema: FILES_SCHEMA, name },
      source,
      location,
      baseDir: this.baseDir,
    };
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
    let contents: FolderContents;
    try {
      contents = statSync(path).isDirectory() ? listFolder(path) : { files: [path], subfolders: [], unread: [] };
    } catch (error) {
      const cause = /ENOENT/.test(messageOf(error)) ? 'it does not exist' : messageOf(error);
      const hint = isGlob(path)
        ? 'A glob makes one table, which needs a name: "files: {orders: orders-*.csv}".'
        : undefined;
      problems.add(`Cannot read ${path}, which "files" names: ${cause}.`, location, hint);
      return;
    }
    this.origin ??= path;
    this.unread.push(...contents.unread);
    for (const file of contents.files) {
      const name = tableNameOf(file);
      const earlier = this.offered.get(name.toLowerCase());
      const rivals = earlier && !this.subfolders.has(earlier) ? earlier.paths.filter((other) => other !== file) : [];
      const paths = withoutSpareWorkbooks([...rivals, file]);
      if (!paths.includes(file)) continue;
      this.offer(name, { paths, options: {}, ...(paths.length > 1 && { contested: true }) }, location);
    }
    for (const folder of contents.subfolders) {
      const name = basename(folder);
      const earlier = this.offered.get(name.toLowerCase());
      if (earlier && !this.subfolders.has(earlier)) continue;
      const paths = unique([...(earlier?.paths ?? []), folder]);
      const source = { paths, options: {}, ...(paths.length > 1 && { contested: true }) };
      this.subfolders.add(source);
      this.offer(name, source, location);
    }
  }

  private offer(name: string, source: FileSource, location: Location): void {
    this.offered.set(name.toLowerCase(), source);
    this.add(name, source, location);
  }
}
