import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { isWithin, statsOf, stemOf } from '../project/config/file-finder.js';
import type { ProjectInputs } from '../project/inputs.js';
import type { GraphNode } from '../project/model/graph.js';
import { groupBy, unique } from '../support/collections.js';
import { codeOf } from '../support/errors.js';
import { relativePath } from '../support/paths.js';
import { readTextFile } from '../support/text-file.js';
import { type Changes, UnknownImpactError } from './changed-files.js';
import { listFiles, Paths } from './changed-paths.js';

const SETTINGS = /^((dq|dbt_project|packages|package-lock|dependencies|selectors)\.ya?ml|\.dbtignore)$/;
/** These may stand outside the project, and still reach it through a flag or the environment. */
const SETTINGS_ANYWHERE = /^(profiles\.ya?ml|\.env.*|(.*[._-])?vars([._-].*)?\.(ya?ml|json|env)|.*\.duckdb)$/;
/** Prose, pictures, logs and reports. */
const INERT =
  /\.(md|rst|png|jpe?g|gif|svg|pdf|html|xml|prom|log)$|^(LICENSE|CODEOWNERS|\.gitignore|\.gitkeep|\.DS_Store|\.user\.yml)$/i;
const BUILD_FOLDERS = ['target', 'logs', 'node_modules'];
const YAML = /\.ya?ml$/i;

/** A file, folder or wildcard that tables take their rows from. */
interface DataPath {
  readonly nodes: readonly GraphNode[];
  readonly files: readonly string[];
  matches(file: string): boolean;
}

/** Places changed files in the project's graph. It throws `Unsure` for one that could affect anything. */
export class Impact {
  private readonly paths = new Paths();
  private readonly dir: string;
  private readonly dataPaths: readonly DataPath[];
  /** Each file as the project names it, with a node that uses it. */
  private readonly uses: readonly { node: GraphNode; file: string }[];
  /** The same, under each path that git could report for it. */
  private readonly users: ReadonlyMap<string, readonly { node: GraphNode }[]>;
  private readonly named: ReadonlyMap<string, readonly { node: GraphNode }[]>;
  private readonly watched: ReadonlySet<string>;

  constructor(
    private readonly inputs: ProjectInputs,
    projectDir: string,
    private readonly changes: Changes,
    private readonly ownFiles: readonly string[],
  ) {
    this.dir = this.paths.resolve(projectDir);
    this.watched = new Set([...changes.tracked, ...changes.changed]);
    const nodes = [...inputs.nodes];
    const dataUses = nodes.flatMap(([node, { dataPaths }]) => dataPaths.map((path) => ({ node, path })));
    this.dataPaths = [...groupBy(dataUses, ({ path }) => path)].map(([path, uses]) => ({
      nodes: uses.map(({ node }) => node),
      files: this.listData(path),
      matches: this.paths.matcher(path),
    }));
    this.uses = [
      ...nodes.flatMap(([node, { files }]) => files.map((file) => ({ node, file }))),
      ...this.dataPaths.flatMap(({ nodes, files }) => nodes.flatMap((node) => files.map((file) => ({ node, file })))),
    ];
    this.users = groupBy(this.uses, ({ file }) => this.paths.resolve(file));
    const names = nodes.flatMap(([node]) =>
      unique([node.name, node.sourceName ?? node.name]).map((name) => ({ node, name })),
    );
    this.named = groupBy(names, ({ name }) => name);
  }

  async findChanged(): Promise<GraphNode[]> {
    const nodes: (readonly GraphNode[])[] = [];
    for (const file of this.changes.changed) nodes.push(await this.place(file));
    return unique(nodes.flat());
  }

  /** What is made from files that git ignores or that lie outside the repository, or from no file at all. */
  findUnseen(): GraphNode[] {
    const { settingsFiles, shared, unnamedMacros, installFolder, lockFile } = this.inputs;
    const isInstalled = (file: string): boolean => this.isIn([installFolder], this.paths.resolve(file));
    const everywhere = [...settingsFiles, ...shared.files, ...unnamedMacros.map(({ location }) => location.file)];
    const hidden = everywhere.find((file) => !isInstalled(file) && !this.isWatched(file));
    if (hidden) throw new UnknownImpactError(`git does not track ${this.show(hidden)}, and any check may depend on it`);
    // A tracked lock file stands for the packages that it pins.
    const isPinned = lockFile !== undefined && this.isWatched(lockFile);
    const unseen = this.uses.filter(({ file }) => !this.isWatched(file) && !(isPinned && isInstalled(file)));
    const missing = this.dataPaths.filter(({ files }) => files.length === 0);
    return unique([...unseen.map(({ node }) => node), ...missing.flatMap(({ nodes }) => nodes)]);
  }

  /** Whether git would report a change to the file, or to a link in the repository that leads to it. */
  private isWatched(file: string): boolean {
    const isOwn = (link: string): boolean =>
      isWithin(this.changes.top, link) && !this.isIn([this.inputs.installFolder], link);
    const links = this.paths.findLinks(file).filter(isOwn);
    return [this.paths.resolve(file), ...links].every((path) => this.watched.has(path));
  }

  private async place(changed: string): Promise<readonly GraphNode[]> {
    const { folders, dataFolders, testFolders, isDbt } = this.inputs;
    const name = basename(changed);
    const shown = this.show(changed);
    const file = this.paths.resolve(changed);
    const isInside = [changed, file].some((path) => this.isIn([...folders, ...dataFolders], path));
    this.assertNotShared(changed, isInside);
    const users = [
      ...(this.users.get(file) ?? []).map(({ node }) => node),
      ...this.dataPaths.filter(({ matches }) => matches(file) || matches(changed)).flatMap(({ nodes }) => nodes),
    ];
    // A submodule, or a link to a folder, is one path to git.
    const isFolder = statsOf(file)?.isDirectory();
    const isAbove = (input: string): boolean => this.paths.resolve(input).startsWith(file + sep);
    if (isFolder && [...this.users.keys(), ...folders, ...dataFolders].some(isAbove)) {
      throw new UnknownImpactError(`${shown} has changed, and holds files that checks read`);
    }
    if (users.length === 0) {
      if (await this.isInert(file)) return [];
      // Whatever builds the tables of a dq project may live elsewhere in the repository.
      const mayBuild = !isDbt && (/\.sql$/i.test(name) || this.named.has(stemOf(name)));
      if (!isInside && !mayBuild) return [];
      if (!isInside) throw new UnknownImpactError(`${shown} has changed, and may build a table that is checked`);
    }

    const isGone = !existsSync(file);
    const isCode = /\.(sql|ya?ml)$/i.test(name);
    const earlier = this.changes.existed.has(changed) && isCode ? await this.changes.earlierText(changed) : '';
    if (isCode) this.assertSameDefinitions(file, earlier, isGone || isFolder ? '' : readTextFile(file));
    // A table that the spec no longer describes may have moved with it.
    const described = YAML.test(name) ? namesIn(earlier).flatMap((each) => this.nodesNamed(each)) : [];
    if (users.length > 0) return [...users, ...described];
    if (isGone && YAML.test(name) && /^(models|sources|seeds|snapshots):/m.test(earlier)) return described;
    const moved = isGone && /\.(sql|csv|py)$/i.test(name) ? this.nodesNamed(stemOf(name)) : [];
    if (moved.length > 0 || (isGone && /\.sql$/i.test(name) && this.isIn(testFolders, file))) return moved;
    throw new UnknownImpactError(
      `${shown} ${isGone ? 'is gone' : 'has changed'}, and dq cannot tell what depends on it`,
    );
  }

  private assertNotShared(changed: string, isInside: boolean): void {
    const { settingsFiles, environmentFiles, shared } = this.inputs;
    const name = basename(changed);
    const isChanged = (file: string): boolean => isWithin(this.paths.resolve(changed), this.paths.resolve(file));
    const isSettings = SETTINGS_ANYWHERE.test(name) || (isInside && SETTINGS.test(name));
    if (isSettings || [...settingsFiles, ...environmentFiles].some(isChanged)) {
      throw new UnknownImpactError(`${this.show(changed)} has changed, and any check may depend on it`);
    }
    if (shared.files.some(isChanged)) {
      throw new UnknownImpactError(`${this.show(changed)} has changed, and has a macro that any check may use`);
    }
  }

  /** Some edits reach checks that do not use the file as it is now. */
  private assertSameDefinitions(file: string, earlier: string, current: string): void {
    const shown = this.show(file);
    const kept = definitionsIn(current);
    const lost = definitionsIn(earlier).find((definition) => !kept.includes(definition));
    if (lost) throw new UnknownImpactError(`${shown} no longer defines ${lost}`);
    const unnamed = this.inputs.unnamedMacros.find(
      ({ location, source }) => this.paths.resolve(location.file) === file && !earlier.includes(source),
    );
    if (unnamed) throw new UnknownImpactError(`${unnamed.name} in ${shown} has changed, and dbt may call it by itself`);
    if (YAML.test(file) && namesIn(earlier).some((name) => name.includes('{'))) {
      throw new UnknownImpactError(`${shown} has changed, and described something whose name is computed`);
    }
  }

  private nodesNamed(name: string): GraphNode[] {
    return (this.named.get(name) ?? []).map(({ node }) => node);
  }

  private listData(path: string): string[] {
    try {
      return listFiles(path);
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      throw new UnknownImpactError(`dq cannot list ${this.show(path)}`);
    }
  }

  private show(file: string): string {
    return relativePath(this.dir, file);
  }

  private async isInert(file: string): Promise<boolean> {
    const own = [...this.ownFiles, ...BUILD_FOLDERS.map((folder) => join(this.dir, folder))];
    // A history kept in the project's own folder must not excuse the whole project.
    const apart = own.filter((path) => !this.inputs.folders.some((folder) => isWithin(resolve(path), folder)));
    return INERT.test(basename(file)) || this.isIn(apart, file) || (file.endsWith('.json') && (await isReport(file)));
  }

  private isIn(folders: readonly string[], file: string): boolean {
    return folders.some((folder) => isWithin(this.paths.resolve(resolve(folder)), file));
  }
}

/** Macros and check types, whose loss can uncover another of the same name. */
function definitionsIn(text: string): string[] {
  const blocks = text.matchAll(/\{%[-+]?\s*(?:macro|test|data_test|materialization)\s+(\w+)/g);
  const checkTypes = /^check_types:.*?(?=^\w|$(?![\s\S]))/ms.exec(text)?.[0] ?? '';
  return [...[...blocks].map(([, name = '']) => name), ...namesIn(checkTypes)];
}

function namesIn(yaml: string): string[] {
  return [...yaml.matchAll(/\bname["']?\s*:\s*["']?([^"'\n,}#]+)/g)].map(([, name = '']) => name.trim());
}

/** dq's `--json` or dbt's `run_results.json`, left by an earlier step. */
async function isReport(file: string): Promise<boolean> {
  const handle = await open(file).catch(() => undefined);
  const start = await handle?.read({ buffer: Buffer.alloc(400) }).finally(() => handle.close());
  return /"(dq_version|dbt_schema_version)":/.test(start?.buffer.toString() ?? '');
}
