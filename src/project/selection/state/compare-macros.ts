/** Finds the macros that differ from a manifest's, and the nodes that call them, for `state:modified.macros`. */
import type { Macro } from '../../../template/index.js';
import type { Target } from '../../render/index.js';
import { dependenciesOf, type Manifest, type ManifestNode } from './artifacts.js';
import type { Change } from './change.js';
import { isSameText } from './json.js';

const COMMENT = /\{#.*?#\}/gs;
/** A Jinja tag, except the one that opens a definition, whose name is not a call. */
const TAG = /\{\{.*?\}\}|\{%(?![-+]?\s*(?:macro|test|data_test)\b).*?%\}/gs;
const NAME = /\w+/g;
/** The adapters whose macros another adapter falls back on. */
const PARENT_ADAPTERS: Readonly<Record<string, string>> = { redshift: 'postgres', databricks: 'spark' };

export class MacroChanges {
  /** The ids of the macros that are new, edited or removed. dbt's own macros are not the project's to compare. */
  private readonly changed = new Set<string>();
  /** The prefixes of the macros that a dispatch may reach on this engine. */
  private readonly prefixes: readonly string[];
  private readonly calls = new Map<Macro, Macro[]>();

  constructor(
    private readonly manifest: Manifest,
    private readonly target: Target,
  ) {
    const { root, packages, host } = target.context;
    const adapter = manifest.adapterType ?? target.warehouse.dialect.name;
    this.prefixes = ['', 'default__', `${adapter}__`, `${PARENT_ADAPTERS[adapter] ?? adapter}__`];
    for (const macro of host.macros.list()) {
      if (!isSameText(manifest.macros.get(idOf(macro))?.macro_sql, macro.source)) this.changed.add(idOf(macro));
    }
    const packageNames = new Set([root, ...packages].map(({ name }) => name));
    for (const [id, { package_name: packageName, name }] of manifest.macros) {
      if (packageNames.has(packageName) && !host.macros.find(packageName, name)) this.changed.add(id);
    }
  }

  /**
   * Whether a node with these templates calls a changed macro. The manifest lists the calls that dbt saw, and the
   * current templates name every macro that may be called. It is `modified` if a changed macro is found both ways, and
   * `unsure` if only one way.
   */
  compare(templates: readonly string[], earlier: ManifestNode | undefined): Change {
    if (this.changed.size === 0) return 'same';
    const calledBefore = this.listCalledBefore(earlier);
    // A new macro may override one that the manifest lists, such as dbt's own `test_unique`.
    const namesBefore = [...calledBefore].map((id) => id.slice(id.lastIndexOf('.') + 1));
    const reachable = this.listReachable([...templates.flatMap(namesIn), ...namesBefore]);
    const changedReachable = reachable.filter((id) => this.changed.has(id));
    if (changedReachable.some((id) => !earlier || calledBefore.has(id))) return 'modified';
    return changedReachable.length > 0 || [...calledBefore].some((id) => this.changed.has(id)) ? 'unsure' : 'same';
  }

  /** Whether a macro that the node calls in the manifest has a `config()` call that starts with this key. */
  setsConfig(earlier: ManifestNode, key: string): boolean {
    const call = new RegExp(`\\bconfig\\s*\\(\\s*${key}\\s*=`);
    return [...this.listCalledBefore(earlier)].some((id) => call.test(this.manifest.macros.get(id)?.macro_sql ?? ''));
  }

  private listCalledBefore(earlier: ManifestNode | undefined): Set<string> {
    const called = new Set(earlier && dependenciesOf(earlier, 'macros'));
    for (const id of called) {
      for (const next of this.manifest.macros.get(id)?.depends_on?.macros ?? []) if (next) called.add(next);
    }
    return called;
  }

  private listReachable(names: readonly string[]): string[] {
    const reached = new Set(names.flatMap((name) => this.macrosNamed(name)));
    for (const macro of reached) {
      const called = this.calls.get(macro) ?? namesIn(macro.source).flatMap((name) => this.macrosNamed(name));
      this.calls.set(macro, called);
      for (const next of called) reached.add(next);
    }
    return [...reached].map(idOf);
  }

  private macrosNamed(name: string): Macro[] {
    const family = this.target.context.host.macros.family(name);
    return family.filter((macro) => this.prefixes.some((prefix) => macro.name === prefix + name));
  }
}

function idOf({ packageName, name }: Macro): string {
  return `macro.${packageName}.${name}`;
}

/** The words inside a template's tags. A macro may be passed around or dispatched by name, so any word may be a call. */
function namesIn(template: string): string[] {
  const tags = template.replace(COMMENT, '').match(TAG) ?? [];
  return [...new Set(tags.join(' ').match(NAME))];
}
