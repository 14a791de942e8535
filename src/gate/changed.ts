import { existsSync, realpathSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import type { Check } from '../project/check.js';
import { isWithin, stemOf } from '../project/files.js';
import type { GraphNode } from '../project/graph/node.js';
import type { ProjectInputs } from '../project/inputs.js';
import type { Project } from '../project/project.js';
import { pathWildcard } from '../project/wildcards.js';
import { groupBy, unique } from '../support/collections.js';
import { relativePath } from '../support/paths.js';
import { readTextFile } from '../support/text-file.js';
import { formatCount, plural } from '../support/wording.js';
import { type Changes, changesSince, Unsure } from './changed-files.js';

const SETTINGS = /^((dq|dbt_project|packages|package-lock|dependencies|selectors)\.ya?ml|\.dbtignore)$/;
/** These may stand outside the project, and still reach it through a flag or the environment. */
const SETTINGS_ANYWHERE = /^(profiles\.ya?ml|\.env.*|(.*[._-])?vars([._-].*)?\.(ya?ml|json|env)|.*\.duckdb)$/;
/** Prose, pictures, logs and reports. */
const INERT =
  /\.(md|rst|png|jpe?g|gif|svg|pdf|html|xml|prom|log)$|^(LICENSE|CODEOWNERS|\.gitignore|\.gitkeep|\.DS_Store|\.user\.yml)$/i;
const BUILD_FOLDERS = ['target', 'logs', 'node_modules'];
const YAML = /\.ya?ml$/i;

/** Those of `selected` that the changes since `ref` could affect. `ownFiles` are what the run itself reads or writes. */
export async function changedChecks(
  project: Project,
  selected: readonly Check[],
  ref: string,
  ownFiles: readonly string[],
): Promise<{ checks: readonly Check[]; notices: string[] }> {
  try {
    const impact = new Impact(project, await changesSince(ref, project.dir), ownFiles);
    const changed = await impact.ofChanges();
    const unseen = impact.ofUnseenFiles();
    const reach = (nodes: readonly GraphNode[]): Check[] => {
      const below = project.graphs.flatMap((graph) => [...graph.descendants(nodes)]);
      const checks = new Set([...nodes, ...below].map(({ check }) => check));
      return selected.filter((check) => checks.has(check));
    };
    const checks = reach([...changed, ...unseen]);
    if (checks.length === 0)
      return { checks, notices: [`Nothing that the checks depend on has changed since ${ref}, so none ran.`] };
    const notices = [
      `Changes since ${ref} could affect ${formatCount(checks.length)} of ${plural(selected.length, 'check')}.`,
    ];
    const example = unseen.find((node) => reach([node]).length > 0);
    if (example) notices.push(`Checks whose files git does not track always run, such as those of ${example.name}.`);
    return { checks, notices };
  } catch (error) {
    if (!(error instanceof Unsure)) throw error;
    return { checks: selected, notices: [`Every check runs, since ${error.message}.`] };
  }
}

/** Places changed files in the project's graph. It throws `Unsure` for one that could affect anything. */
class Impact {
  private readonly inputs: ProjectInputs;
  private readonly dir: string;
  private readonly users: ReadonlyMap<string, readonly { node: GraphNode }[]>;
  private readonly dataUsers: readonly { node: GraphNode; matches(file: string): boolean }[];
  private readonly named: ReadonlyMap<string, readonly GraphNode[]>;
  private readonly real = new Map<string, string>();

  constructor(
    project: Project,
    private readonly changes: Changes,
    private readonly ownFiles: readonly string[],
  ) {
    this.inputs = project.inputs();
    this.dir = this.realPath(project.dir);
    const uses = [...this.inputs.files].flatMap(([node, files]) => files.map((file) => ({ node, file })));
    this.users = groupBy(uses, ({ file }) => this.realPath(file));
    this.named = groupBy(this.inputs.files.keys(), ({ name }) => name);
    const plain = (path: string): string => path.toLowerCase().split(sep).filter(Boolean).join('/');
    this.dataUsers = [...this.inputs.dataFiles].map(([node, patterns]) => {
      const tests = patterns.map((pattern) => pathWildcard(plain(this.realPath(pattern))));
      return { node, matches: (file) => tests.some((test) => test(plain(file))) };
    });
  }

  async ofChanges(): Promise<GraphNode[]> {
    const nodes: (readonly GraphNode[])[] = [];
    for (const file of this.changes.changed) nodes.push(await this.place(file));
    return unique(nodes.flat());
  }

  /** What is made from files that git ignores or that lie outside the repository. Packages go by `packages.yml`. */
  ofUnseenFiles(): GraphNode[] {
    const seen = [...this.changes.tracked, ...this.changes.changed];
    const known = new Set(seen);
    const unseen = [...this.users].filter(
      ([file]) => !known.has(file) && !this.isIn([this.inputs.installFolder], file),
    );
    return unique([
      ...unseen.flatMap(([, uses]) => uses.map(({ node }) => node)),
      ...this.dataUsers.filter(({ matches }) => !seen.some(matches)).map(({ node }) => node),
    ]);
  }

  private async place(changed: string): Promise<readonly GraphNode[]> {
    const { folders, sharedFiles, testFolders, isDbt } = this.inputs;
    const [name, shown, file] = [basename(changed), relativePath(this.dir, changed), this.realPath(changed)];
    const isInside = this.isIn(folders, changed);
    if (SETTINGS_ANYWHERE.test(name) || (isInside && SETTINGS.test(name)))
      throw new Unsure(`${shown} has changed, and any check may depend on it`);
    if (sharedFiles.some((shared) => this.realPath(shared) === file))
      throw new Unsure(`${shown} has changed, and has a macro that any check may use`);
    const users = [...(this.users.get(file) ?? []), ...this.dataUsers.filter(({ matches }) => matches(file))].map(
      ({ node }) => node,
    );
    // A submodule, or a link to a folder, is one path to git.
    const holdsInputs = users.length === 0 && [...this.users.keys()].some((input) => input.startsWith(file + sep));
    if (users.length === 0 && !holdsInputs) {
      if (await this.isInert(file)) return [];
      // Whatever builds the tables of a dq project may live elsewhere in the repository.
      const mayBuild = !isDbt && (/\.sql$/i.test(name) || this.named.has(stemOf(name)));
      if (!isInside && !mayBuild) return [];
      if (!isInside) throw new Unsure(`${shown} has changed, and may build a table that is checked`);
    }

    const isGone = !existsSync(file);
    const earlier =
      this.changes.existed.has(changed) && /\.(sql|ya?ml)$/i.test(name) ? await this.changes.earlierText(changed) : '';
    const kept = definitionsIn(isGone || earlier === '' ? '' : readTextFile(file));
    const lost = definitionsIn(earlier).find((definition) => !kept.includes(definition));
    if (lost) throw new Unsure(`${shown} no longer defines ${lost}`);
    // A table that the spec no longer describes may have moved with it.
    const described = YAML.test(name) ? namesIn(earlier).flatMap((each) => this.named.get(each) ?? []) : [];
    if (users.length > 0) return [...users, ...described];
    if (isGone && YAML.test(name) && /^(models|sources|seeds|snapshots):/m.test(earlier)) return described;
    const moved = isGone && /\.(sql|csv|py)$/i.test(name) ? this.named.get(stemOf(name)) : undefined;
    if (moved || (isGone && /\.sql$/i.test(name) && this.isIn(testFolders, file))) return moved ?? [];
    throw new Unsure(`${shown} ${isGone ? 'is gone' : 'has changed'}, and dq cannot tell what depends on it`);
  }

  private async isInert(file: string): Promise<boolean> {
    const own = [...this.ownFiles, ...BUILD_FOLDERS.map((folder) => join(this.dir, folder))];
    // A history kept in the project's own folder must not excuse the whole project.
    const apart = own.filter((path) => !this.inputs.folders.some((folder) => isWithin(resolve(path), folder)));
    return INERT.test(basename(file)) || this.isIn(apart, file) || (file.endsWith('.json') && (await isReport(file)));
  }

  private isIn(folders: readonly string[], file: string): boolean {
    return folders.some((folder) => isWithin(this.realPath(resolve(folder)), file));
  }

  /** With links resolved as far as the path exists, which is how git spells it. */
  private realPath(path: string): string {
    let real = this.real.get(path);
    if (real === undefined) {
      const isRoot = dirname(path) === path;
      real =
        isRoot || existsSync(path) ? realpathSync.native(path) : join(this.realPath(dirname(path)), basename(path));
      this.real.set(path, real);
    }
    return real;
  }
}

/** Macros and check types, whose loss can uncover another of the same name. */
function definitionsIn(text: string): string[] {
  const blocks = text.matchAll(/\{%[-+]?\s*(?:macro|test|data_test|materialization)\s+(\w+)/g);
  const checkTypes = /^check_types:.*?(?=^\w|$(?![\s\S]))/ms.exec(text)?.[0] ?? '';
  return [...[...blocks].map(([, name = '']) => name), ...namesIn(checkTypes)];
}

function namesIn(yaml: string): string[] {
  return [...yaml.matchAll(/\bname["']?:\s*["']?([\w.-]+)/g)].map(([, name = '']) => name);
}

/** dq's `--json` or dbt's `run_results.json`, left by an earlier step. */
async function isReport(file: string): Promise<boolean> {
  const handle = await open(file).catch(() => undefined);
  const start = await handle?.read({ buffer: Buffer.alloc(400) }).finally(() => handle.close());
  return /"(dq_version|dbt_schema_version)":/.test(start?.buffer.toString() ?? '');
}
