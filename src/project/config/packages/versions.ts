/** The versions of hub packages, and the bounds on them that `packages.yml` writes: `1.2.0`, `>=1.0.0`, `<2.0.0`. */

/** A version such as `1.2.0`, whose operator is `=`, or a bound such as `>=1.0.0`. */
export interface VersionBound {
  readonly text: string;
  readonly operator: string;
  readonly numbers: readonly number[];
  readonly prerelease?: string;
}

/** As in dbt, the hyphen before a prerelease may be left out: `1.0.0rc1`. */
const BOUND = /^(>=|<=|>|<|=)?(\d+)\.(\d+)\.(\d+)(?:-?([\w-]+(?:\.[\w-]+)*))?(?:\+[\w.-]*)?$/;

export function parseVersionBound(text: string): VersionBound | undefined {
  const match = BOUND.exec(text.trim());
  if (!match) return undefined;
  return { text, operator: match[1] ?? '=', numbers: match.slice(2, 5).map(Number), prerelease: match[5] };
}

/** Negative if `a` is the older. A prerelease is older than its release. */
export function compareVersions(a: VersionBound, b: VersionBound): number {
  const order = compareNumbers(a, b);
  if (order !== 0 || a.prerelease === b.prerelease) return order;
  if (a.prerelease === undefined) return 1;
  if (b.prerelease === undefined) return -1;
  const left = a.prerelease.split('.');
  const right = b.prerelease.split('.');
  const orders = left.slice(0, right.length).map((part, at) => compareLabels(part, right[at] ?? ''));
  return orders.find((each) => each !== 0) ?? left.length - right.length;
}

export function isWithinBound(version: VersionBound, bound: VersionBound): boolean {
  // `<2.0.0` keeps out the prereleases of 2.0.0 too.
  if (bound.operator === '<' && bound.prerelease === undefined) return compareNumbers(version, bound) < 0;
  const order = compareVersions(version, bound);
  if (order === 0) return bound.operator.endsWith('=');
  return bound.operator.startsWith(order < 0 ? '<' : '>');
}

function compareNumbers(a: VersionBound, b: VersionBound): number {
  return a.numbers.map((number, at) => number - (b.numbers[at] ?? 0)).find((order) => order !== 0) ?? 0;
}

/** Numbers compare by value, and come before words. */
function compareLabels(a: string, b: string): number {
  const [aIsNumber, bIsNumber] = [a, b].map((label) => /^\d+$/.test(label));
  if (aIsNumber && bIsNumber) return Number(a) - Number(b);
  if (aIsNumber !== bIsNumber) return aIsNumber ? -1 : 1;
  return Number(a > b) - Number(a < b);
}
