import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ignore from 'ignore';
import { expect, it } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const pagesUnder = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => file.endsWith('.md'))
    .map((file) => join(folder, file));
const withoutCodeBlocks = (page) => read(page).replace(/^```.*?^```$/gms, '');

/** The anchors that GitHub gives to the page's headings. */
const anchorsOf = (page) =>
  [...withoutCodeBlocks(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

const LINKS = ['README.md', 'CONTRIBUTING.md', ...pagesUnder('docs'), ...pagesUnder('examples')].flatMap((page) =>
  [...withoutCodeBlocks(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].map(([, path, anchor]) => ({
    page,
    target: path ? join(dirname(page), path) : page,
    anchor,
  })),
);

it('links only to files and headings that exist', () => {
  const resolves = ({ target, anchor }) =>
    existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor));
  expect(LINKS.filter((link) => !resolves(link))).toEqual([]);
});

it('links only to files that ship in the package', () => {
  // The patterns of "files" have the syntax of .gitignore, and npm always adds the README.
  const shipped = ignore().add(['/README.md', ...JSON.parse(read('package.json')).files]);
  expect(LINKS.filter(({ target }) => !shipped.ignores(target))).toEqual([]);
});

it('lists every page in the index', () => {
  const listed = LINKS.filter(({ page }) => page === 'docs/README.md').map(({ target }) => target);
  expect(pagesUnder('docs').filter((page) => !listed.includes(page))).toEqual(['docs/README.md']);
});
