/** Lists the spec, macro and singular test files of a project and its packages, and parses the specs' YAML. */
import { basename, extname, join } from 'node:path';
import { type Problems, readTextFile } from '../../support/index.js';
import type { YamlNode } from '../../yaml/index.js';
import {
  fileStemOf,
  inlineSpecs,
  isWithin,
  type SpecWarnings,
  statIfExists,
  warningsFor,
  YAML_EXTENSIONS,
} from '../config/index.js';
import type { Package, ProjectFile } from '../model/index.js';
import { parseSpecFile } from './spec-file.js';

/** A file, with the package that it belongs to. */
export interface OwnedFile extends ProjectFile {
  readonly owner: Package;
}

export interface SpecFile extends OwnedFile {
  /** The file's parsed YAML, unrendered. */
  readonly root: YamlNode;
}

/** The files of the project and its packages, sorted by what they hold. None of it depends on the target. */
export interface Inventory {
  readonly specs: readonly SpecFile[];
  readonly macros: readonly OwnedFile[];
  readonly singularTests: readonly OwnedFile[];
  /** Whether the PATH arguments include this file's checks. With no PATH, they include every file. */
  isIncluded(file: string): boolean;
}

const TEST_SECTION = /^\W{0,2}(models|seeds|snapshots|sources|unit_tests|data_tests|exposures)\W*:/m;
const SETTINGS_FILES = ['dq', 'dbt_project', 'profiles', 'packages', 'package-lock', 'dependencies', 'selectors'];

export function listProjectFiles(
  root: Package,
  packages: readonly Package[],
  paths: readonly string[],
  { problems, warnings }: { readonly problems: Problems; readonly warnings: SpecWarnings },
): Inventory {
  const owners = [root, ...packages];
  const listInAllPackages = (list: (owner: Package) => ProjectFile[]): OwnedFile[] =>
    owners.flatMap((owner) => list(owner).map((file) => ({ ...file, owner })));
  const specs = listInAllPackages(findSpecFiles);
  const macros = listInAllPackages(({ files, paths }) =>
    files.find([...paths.macros, ...paths.tests.map((path) => join(path, 'generic'))], ['.sql']),
  );
  const singularTests = listInAllPackages(({ files, paths }) =>
    files.find(paths.tests, ['.sql']).filter(({ folders }) => folders[0] !== 'generic' && folders[0] !== 'fixtures'),
  );

  // The PATH arguments may name files outside the project's folders. Those are added to the root project's.
  const known = new Set([...specs, ...macros, ...singularTests].map(({ file }) => file));
  for (const path of paths) {
    const isFile = statIfExists(path)?.isFile();
    const isSql = isFile && extname(path).toLowerCase() === '.sql';
    const found = isFile
      ? [{ file: path, folders: [] }]
      : root.files.find([path], YAML_EXTENSIONS).filter(({ file }) => !SETTINGS_FILES.includes(fileStemOf(file)));
    if (isSql && root.paths.models.some((dir) => isWithin(join(root.dir, dir), path))) {
      problems.add(
        'This is a model, not a spec.',
        { file: path },
        `To run its checks, use --select ${fileStemOf(path)}.`,
        'invalid_option',
      );
    } else if (found.length === 0 && !singularTests.some(({ file }) => isWithin(path, file))) {
      problems.add(
        'This folder holds no spec file.',
        { file: path },
        'Spec files end in .yml or .yaml.',
        'project_not_found',
      );
    } else {
      for (const { file, folders } of found) {
        if (known.has(file)) continue;
        known.add(file);
        const files = isSql ? singularTests : specs;
        files.push({ file, folders, owner: root });
      }
    }
  }

  // `dq.yml` may hold specs itself.
  const inline = owners.flatMap((owner) => {
    const node = inlineSpecs(owner.dq);
    return node ? [{ file: node.location.file, folders: [], owner, root: node }] : [];
  });
  const parsed = specs.flatMap((spec) => {
    const node = parseSpecFile(spec.file, {
      problems,
      lenient: spec.owner.isDbt,
      warnings: warningsFor(spec.owner, spec.owner === root, warnings),
      isTestName: () => false,
    });
    return node ? [{ ...spec, root: node }] : [];
  });
  const includedByFile = new Map<string, boolean>();
  return {
    specs: [...inline, ...parsed],
    macros,
    singularTests,
    isIncluded(file: string): boolean {
      if (!includedByFile.has(file))
        includedByFile.set(file, paths.length === 0 || paths.some((path) => isWithin(path, file)));
      return includedByFile.get(file) === true;
    },
  };
}

/** A folder named `functions` is dbt's only from 1.11 on, so YAML there that can hold no test may be another tool's. */
function findSpecFiles(owner: Package): ProjectFile[] {
  const { files, paths } = owner;
  const certain = new Set(files.find(paths.specs, YAML_EXTENSIONS).map(({ file }) => file));
  return files
    .find([...paths.specs, ...paths.functions], YAML_EXTENSIONS)
    .filter(({ file }) => !isSettings(file, owner) && (certain.has(file) || TEST_SECTION.test(readTextFile(file))));
}

function isSettings(file: string, owner: Package): boolean {
  return SETTINGS_FILES.includes(fileStemOf(file)) && file === join(owner.dir, basename(file));
}
