export function hasWildcard(pattern: string): boolean {
  return /[*?[\]]/.test(pattern);
}

/** A test for shell-style wildcards (`*`, `?`, `[a-c]`, `[!x]`), whose time is bounded whatever the pattern. */
export function wildcard(pattern: string): (text: string) => boolean {
  if (!hasWildcard(pattern)) return (text) => text === pattern;
  const tokens = pattern.match(/\[!?\]?[^\]]{0,200}\]|./gsu) ?? [];
  return (text) => matchesSequence(tokens, [...text], '*', matchesCharacter);
}

/** A test for a `/`-separated path, or for any folder above it. `**` stands for any number of folders. */
export function pathWildcard(pattern: string): (path: string) => boolean {
  const tokens = [...pattern.split('/').filter((part) => part !== '' && part !== '.'), '**'];
  const tests = new Map(tokens.map((token) => [token, wildcard(token)]));
  return (path) => matchesSequence(tokens, path.split('/'), '**', (token, part) => tests.get(token)?.(part) ?? false);
}

function matchesSequence(
  tokens: readonly string[],
  parts: readonly string[],
  anyRun: string,
  matches: (token: string, part: string) => boolean,
): boolean {
  let [at, lastRun, runEnd] = [0, -1, 0];
  for (let next = 0; next < parts.length; ) {
    const token = tokens[at];
    if (token === anyRun) [lastRun, runEnd] = [at++, next];
    else if (token !== undefined && matches(token, parts[next] ?? '')) [at, next] = [at + 1, next + 1];
    else if (lastRun < 0) return false;
    else [at, next] = [lastRun + 1, ++runEnd];
  }
  return tokens.slice(at).every((token) => token === anyRun);
}

function matchesCharacter(token: string, character: string): boolean {
  if (token.length < 3) return token === '?' || token === character;
  const negated = token[1] === '!';
  const ranges = [...token.slice(negated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gsu)];
  return ranges.some(([, low = '', high = low]) => character >= low && character <= high) !== negated;
}
