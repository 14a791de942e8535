/** Indexes the macros and generic tests of a project and its packages by name. */

import { DqError, type Location, readTextFile } from '../../support/index.js';
import type { MacroDefinition } from '../jinja/index.js';
import { parseTemplate, templateError } from '../jinja/index.js';
import { type Block, scanBlocks } from './blocks.js';

export interface MacroFile {
  readonly package: string;
  readonly file: string;
  /** Read from `file` when it is not given. */
  readonly source?: string;
}

/**
 * A macro of the project or of a package. It is parsed on first use, so a syntax error in it fails only its callers.
 */
export class Macro {
  readonly name: string;
  readonly source: string;
  readonly location: Location;
  /** Another macro of the same name in the same package. */
  twin?: Macro;
  private parsed?: MacroDefinition;

  constructor(
    block: Block,
    readonly packageName: string,
  ) {
    this.name = block.tag === 'macro' ? block.name : `test_${block.name}`;
    this.source = block.source;
    this.location = block.location;
  }

  definition(): MacroDefinition {
    if (this.twin) {
      const { file, line } = this.twin.location;
      throw templateError(`The macro "${this.name}" is also defined at ${file}:${line}.`, {
        location: this.location,
        hint: 'Rename or remove one of the two.',
      });
    }
    if (this.parsed) return this.parsed;
    const [first] = parseTemplate(this.source, this.location).body;
    if (first?.kind !== 'macro')
      throw new DqError('This is not a macro.', { code: 'template_syntax', location: this.location });
    this.parsed = first.macro;
    return first.macro;
  }
}

/** The macros of a project and its packages. `{% test x %}` is the macro `test_x`. */
export class MacroIndex {
  private readonly packages = new Map<string, Map<string, Macro>>();
  /**
   * Macros by their name without an adapter's prefix (`postgres__`), so that a name finds all that it may dispatch to.
   */
  private readonly families = new Map<string, Macro[]>();
  /** The `{% materialization %}` blocks. dq runs none. */
  readonly materializations: (Block & { readonly packageName: string })[] = [];

  constructor(files: Iterable<MacroFile>) {
    for (const { package: packageName, file, source } of files) {
      for (const block of scanBlocks(source ?? readTextFile(file), file)) {
        if (['macro', 'test', 'data_test'].includes(block.tag)) this.add(new Macro(block, packageName));
        if (block.tag === 'materialization') this.materializations.push({ ...block, packageName });
      }
    }
  }

  find(packageName: string, name: string): Macro | undefined {
    return this.packages.get(packageName)?.get(name);
  }

  hasPackage(packageName: string): boolean {
    return this.packages.has(packageName);
  }

  /** The macros of one package, or of all packages. */
  list(packageName?: string): Macro[] {
    return [...this.packages].flatMap(([name, macros]) =>
      packageName === undefined || name === packageName ? [...macros.values()] : [],
    );
  }

  /** The macros that a name may mean: in any package, with or without an adapter's prefix. */
  family(name: string): readonly Macro[] {
    return this.families.get(familyOf(name)) ?? [];
  }

  /** Every macro that `text` may call, directly or not, on any branch. It matches words, so it may include too many. */
  reachableFrom(text: string): Set<Macro> {
    const reached = new Set<Macro>();
    const visit = (source: string): void => {
      for (const word of new Set(source.match(/\w+/g))) {
        for (const macro of this.family(word)) reached.add(macro);
      }
    };
    visit(text);
    // Iterating over a set also visits what is added to it on the way.
    for (const macro of reached) visit(macro.source);
    return reached;
  }

  private add(macro: Macro): void {
    const macros = this.packages.get(macro.packageName) ?? new Map<string, Macro>();
    const earlier = macros.get(macro.name);
    const isSameDefinition =
      earlier?.location.file === macro.location.file && earlier.location.line === macro.location.line;
    if (!isSameDefinition) macro.twin = earlier;
    this.packages.set(macro.packageName, macros.set(macro.name, macro));
    const family = familyOf(macro.name);
    this.families.set(family, [...(this.families.get(family) ?? []), macro]);
  }
}

function familyOf(name: string): string {
  return name.replace(/^[a-z\d]+__/, '');
}
