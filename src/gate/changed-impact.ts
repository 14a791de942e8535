/**
 * Maps changed files to the nodes of the project's graph that they affect, for `--changed-since`. For a file that could
 * affect any check, it throws `UnknownImpactError`.
 */

import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import type { GraphNode, ProjectInputs } from '../project/index.js';
import { fileStemOf, isWithin, statIfExists } from '../project/index.js';
import { groupBy, nativeErrorCode, readTextFile, relativePath, unique } from '../support/index.js';
import { type GitChanges, UnknownImpactError } from './changed-files.js';
import { listFiles, PathResolver } from './changed-paths.js';

/** Settings files that may affect any check, if they are inside the project. */
const SETTINGS = /^((dq|dbt_project|packages|package-lock|dependencies|selectors)\.ya?ml|\.dbtignore)$/;
/** Settings files that may be outside the project, and still affect it through a flag or the environment. */
const SETTINGS_ANYWHERE = /^(profiles\.ya?ml|\.env.*|(.*[._-])?vars([._-].*)?\.(ya?ml|json|env)|.*\.duckdb)$/;
/** Files that cannot affect a check: documents, images, logs and reports. */
const IRRELEVANT_FILE =
  /\.(md|rst|png|jpe?g|gif|svg|pdf|html|xml|prom|log)$|^(LICENSE|CODEOWNERS|\.gitignore|\.gitkeep|\.DS_Store|\.user\.yml)$/i;
const BUILD_FOLDERS = ['target', 'logs', 'node_modules'];
const YAML = /\.ya?ml$/i;

/** A file, folder or wildcard that tables read their rows from. */
interface DataPath {
  readonly nodes: readonly GraphNode[];
  readonly files: readonly string[];
  matches(file: string): boolean;
}

/** The effect of one set of git changes on a project. A node is a table or a check. */
export class ChangeImpact {
  private readonly paths = new PathResolver();
  private readonly dir: string;
  private readonly dataPaths: readonly DataPath[];
  /** Each file, by the path that the project uses, with a node that uses it. */
  private readonly uses: readonly { node: GraphNode; file: string }[];
  /** The same nodes, by the resolved path that git would report. */
  private readonly nodesByFile: ReadonlyMap<string, readonly { node: GraphNode }[]>;
  private readonly nodesByName: ReadonlyMap<string, readonly { node: GraphNode }[]>;
  /** The paths whose changes git reports. */
  private readonly watched: ReadonlySet<string>;

  constructor(
    private readonly inputs: ProjectInputs,
    projectDir: string,
    private readonly changes: GitChanges,
    // What the run itself reads or writes, such as its baseline and history.
    private readonly ownFiles: readonly string[],
  ) {
    this.dir = this.paths.resolve(projectDir);
    this.watched = new Set([...changes.tracked, ...changes.changed]);
    const nodes = [...inputs.nodes];
    const dataUses = nodes.flatMap(([node, { dataPaths }]) => dataPaths.map((path) => ({ node, path })));
    this.dataPaths = [...groupBy(dataUses, ({ path }) => path)].map(([path, uses]) => ({
      nodes: uses.map(({ node }) => node),
      files: this.listDataFiles(path),
      matches: this.paths.matcher(path),
    }));
    this.uses = [
      ...nodes.flatMap(([node, { files }]) => files.map((file) => ({ node, file }))),
      ...this.dataPaths.flatMap(({ nodes, files }) => nodes.flatMap((node) => files.map((file) => ({ node, file })))),
    ];
    this.nodesByFile = groupBy(this.uses, ({ file }) => this.paths.resolve(file));
    const names = nodes.flatMap(([node]) =>
      unique([node.name, node.sourceName ?? node.name]).map((name) => ({ node, name })),
    );
    this.nodesByName = groupBy(names, ({ name }) => name);
  }

  /** The nodes that the changed files affect directly. */
  async findChanged(): Promise<GraphNode[]> {
    const nodes: (readonly GraphNode[])[] = [];
    for (const file of this.changes.changed) nodes.push(await this.findAffectedNodes(file));
    return unique(nodes.flat());
  }

  /** The nodes whose changes git cannot show: their files are ignored, outside the repository, or missing. */
  findNotInGit(): GraphNode[] {
    const { settingsFiles, shared, unnamedMacros, installFolder, lockFile } = this.inputs;
    const isInstalled = (file: string): boolean => this.isIn([installFolder], this.paths.resolve(file));
    const sharedFiles = [...settingsFiles, ...shared.files, ...unnamedMacros.map(({ location }) => location.file)];
    const untracked = sharedFiles.find((file) => !isInstalled(file) && !this.isWatched(file));
    if (untracked)
      throw new UnknownImpactError(`git does not track ${this.displayPath(untracked)}, and any check may depend on it`);
    // A tracked lock file covers the installed packages that it pins.
    const isPinned = lockFile !== undefined && this.isWatched(lockFile);
    const untrackedUses = this.uses.filter(({ file }) => !this.isWatched(file) && !(isPinned && isInstalled(file)));
    const missing = this.dataPaths.filter(({ files }) => files.length === 0);
    return unique([...untrackedUses.map(({ node }) => node), ...missing.flatMap(({ nodes }) => nodes)]);
  }

  /** Whether git would report a change to the file, and to each symbolic link in the repository that leads to it. */
  private isWatched(file: string): boolean {
    const isInRepository = (link: string): boolean =>
      isWithin(this.changes.root, link) && !this.isIn([this.inputs.installFolder], link);
    const links = this.paths.findLinks(file).filter(isInRepository);
    return [this.paths.resolve(file), ...links].every((path) => this.watched.has(path));
  }

  /** The nodes that one changed file affects directly. */
  private async findAffectedNodes(changed: string): Promise<readonly GraphNode[]> {
    const { folders, dataFolders, testFolders, isDbt } = this.inputs;
    const name = basename(changed);
    const shown = this.displayPath(changed);
    const file = this.paths.resolve(changed);
    const isInProject = [changed, file].some((path) => this.isIn([...folders, ...dataFolders], path));
    this.assertNotShared(changed, isInProject);
    const fileUsers = [
      ...(this.nodesByFile.get(file) ?? []).map(({ node }) => node),
      ...this.dataPaths.filter(({ matches }) => matches(file) || matches(changed)).flatMap(({ nodes }) => nodes),
    ];
    // Git reports a submodule, or a link to a folder, as a single path.
    const isFolder = statIfExists(file)?.isDirectory();
    const isInFolder = (input: string): boolean => this.paths.resolve(input).startsWith(file + sep);
    if (isFolder && [...this.nodesByFile.keys(), ...folders, ...dataFolders].some(isInFolder)) {
      throw new UnknownImpactError(`${shown} has changed, and holds files that checks read`);
    }
    if (fileUsers.length === 0) {
      if (await this.isIrrelevant(file)) return [];
      // The code that builds the tables of a dq project may be elsewhere in the repository.
      const mayBuildTable = !isDbt && (/\.sql$/i.test(name) || this.nodesByName.has(fileStemOf(name)));
      if (!isInProject && !mayBuildTable) return [];
      if (!isInProject) throw new UnknownImpactError(`${shown} has changed, and may build a table that is checked`);
    }

    const isDeleted = !existsSync(file);
    const isCode = /\.(sql|ya?ml)$/i.test(name);
    const earlier = this.changes.existed.has(changed) && isCode ? await this.changes.earlierText(changed) : '';
    if (isCode) this.assertSameDefinitions(file, earlier, isDeleted || isFolder ? '' : readTextFile(file));
    // A table that the spec described before the change may have moved to another spec.
    const described = YAML.test(name) ? yamlNames(earlier).flatMap((each) => this.nodesNamed(each)) : [];
    if (fileUsers.length > 0) return [...fileUsers, ...described];
    if (isDeleted && YAML.test(name) && /^(models|sources|seeds|snapshots):/m.test(earlier)) return described;
    // A deleted model or seed affects whatever has its name today. A deleted SQL test affects nothing else.
    const moved = isDeleted && /\.(sql|csv|py)$/i.test(name) ? this.nodesNamed(fileStemOf(name)) : [];
    if (moved.length > 0 || (isDeleted && /\.sql$/i.test(name) && this.isIn(testFolders, file))) return moved;
    throw new UnknownImpactError(
      `${shown} ${isDeleted ? 'is gone' : 'has changed'}, and dq cannot tell what depends on it`,
    );
  }

  /** Throws if the changed file holds settings or macros on which any check may depend. */
  private assertNotShared(changed: string, isInProject: boolean): void {
    const { settingsFiles, environmentFiles, shared } = this.inputs;
    const name = basename(changed);
    const isChanged = (file: string): boolean => isWithin(this.paths.resolve(changed), this.paths.resolve(file));
    const isSettings = SETTINGS_ANYWHERE.test(name) || (isInProject && SETTINGS.test(name));
    if (isSettings || [...settingsFiles, ...environmentFiles].some(isChanged)) {
      throw new UnknownImpactError(`${this.displayPath(changed)} has changed, and any check may depend on it`);
    }
    if (shared.files.some(isChanged)) {
      throw new UnknownImpactError(`${this.displayPath(changed)} has changed, and has a macro that any check may use`);
    }
  }

  /** Throws for the edits that can affect checks that do not use the file's current version. */
  private assertSameDefinitions(file: string, earlier: string, current: string): void {
    const shown = this.displayPath(file);
    const kept = definitionsIn(current);
    const lost = definitionsIn(earlier).find((definition) => !kept.includes(definition));
    if (lost) throw new UnknownImpactError(`${shown} no longer defines ${lost}`);
    // No template calls these macros by name, but one may override a macro with which dbt builds tables.
    const unnamed = this.inputs.unnamedMacros.find(
      ({ location, source }) => this.paths.resolve(location.file) === file && !earlier.includes(source),
    );
    if (unnamed) throw new UnknownImpactError(`${unnamed.name} in ${shown} has changed, and dbt may call it by itself`);
    if (YAML.test(file) && yamlNames(earlier).some((name) => name.includes('{'))) {
      throw new UnknownImpactError(`${shown} has changed, and described something whose name is computed`);
    }
  }

  private nodesNamed(name: string): GraphNode[] {
    return (this.nodesByName.get(name) ?? []).map(({ node }) => node);
  }

  private listDataFiles(path: string): string[] {
    try {
      return listFiles(path);
    } catch (error) {
      if (nativeErrorCode(error) === undefined) throw error;
      throw new UnknownImpactError(`dq cannot list ${this.displayPath(path)}`);
    }
  }

  private displayPath(file: string): string {
    return relativePath(this.dir, file);
  }

  /** Whether a file that no node uses is known to be harmless: a document, build output, or dq's own output. */
  private async isIrrelevant(file: string): Promise<boolean> {
    const outputs = [...this.ownFiles, ...BUILD_FOLDERS.map((folder) => join(this.dir, folder))];
    // A history folder that is, or contains, the project's folder must not make every change look harmless.
    const harmlessOutputs = outputs.filter(
      (path) => !this.inputs.folders.some((folder) => isWithin(resolve(path), folder)),
    );
    return (
      IRRELEVANT_FILE.test(basename(file)) ||
      this.isIn(harmlessOutputs, file) ||
      (file.endsWith('.json') && (await isReport(file)))
    );
  }

  private isIn(folders: readonly string[], file: string): boolean {
    return folders.some((folder) => isWithin(this.paths.resolve(resolve(folder)), file));
  }
}

/** The names of the macros and check types in a file. Removing one can uncover another of the same name. */
function definitionsIn(text: string): string[] {
  const blocks = text.matchAll(/\{%[-+]?\s*(?:macro|test|data_test|materialization)\s+(\w+)/g);
  const checkTypes = /^check_types:.*?(?=^\w|$(?![\s\S]))/ms.exec(text)?.[0] ?? '';
  return [...[...blocks].map(([, name = '']) => name), ...yamlNames(checkTypes)];
}

/** The value of every `name:` key. It searches the text, so the YAML need not be valid. */
function yamlNames(yaml: string): string[] {
  return [...yaml.matchAll(/\bname["']?\s*:\s*["']?([^"'\n,}#]+)/g)].map(([, name = '']) => name.trim());
}

/** Whether the file is dq's `--json` report or dbt's `run_results.json`, left by an earlier CI step. */
async function isReport(file: string): Promise<boolean> {
  const handle = await open(file).catch(() => undefined);
  const start = await handle?.read({ buffer: Buffer.alloc(400) }).finally(() => handle.close());
  return /"(dq_version|dbt_schema_version)":/.test(start?.buffer.toString() ?? '');
}
