/**
 * Matches names and paths against shell-style wildcards, for selectors and file lists. It uses no regular expression,
 * so no pattern can take exponential time.
 */

export function hasWildcard(pattern: string): boolean {
  return /[*?[\]]/.test(pattern);
}

/** Compiles a pattern with `*`, `?`, `[a-c]` and `[!x]` into a test of a whole text. */
export function compileWildcard(pattern: string): (text: string) => boolean {
  if (!hasWildcard(pattern)) return (text) => text === pattern;
  const tokens = pattern.match(/\[!?\]?[^\]]{0,200}\]|./gsu) ?? [];
  return (text) => matchesSequence(tokens, [...text], '*', matchesCharacter);
}

/**
 * Compiles a path pattern into a test that passes if it matches a `/`-separated path or any folder above it. `**`
 * matches any number of folders.
 */
export function compilePathWildcard(pattern: string): (path: string) => boolean {
  const tokens = [...pattern.split('/').filter((part) => part !== '' && part !== '.'), '**'];
  const tests = new Map(tokens.map((token) => [token, compileWildcard(token)]));
  return (path) => matchesSequence(tokens, path.split('/'), '**', (token, part) => tests.get(token)?.(part) ?? false);
}

/**
 * Matches tokens against parts (characters or path segments). `star` matches any number of parts. After a mismatch, the
 * latest star consumes one more part and matching resumes from there.
 */
function matchesSequence(
  tokens: readonly string[],
  parts: readonly string[],
  star: string,
  matches: (token: string, part: string) => boolean,
): boolean {
  let tokenIndex = 0;
  let partIndex = 0;
  let lastStar = -1;
  let resumeAt = 0;
  while (partIndex < parts.length) {
    const token = tokens[tokenIndex];
    if (token === star) {
      lastStar = tokenIndex;
      resumeAt = partIndex;
      tokenIndex += 1;
    } else if (token !== undefined && matches(token, parts[partIndex] ?? '')) {
      tokenIndex += 1;
      partIndex += 1;
    } else if (lastStar >= 0) {
      resumeAt += 1;
      partIndex = resumeAt;
      tokenIndex = lastStar + 1;
    } else {
      return false;
    }
  }
  return tokens.slice(tokenIndex).every((token) => token === star);
}

/** `token` is a literal character, `?`, or a class in brackets. */
function matchesCharacter(token: string, character: string): boolean {
  if (token.length < 3) return token === '?' || token === character;
  const negated = token[1] === '!';
  const ranges = [...token.slice(negated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gsu)];
  return ranges.some(([, low = '', high = low]) => character >= low && character <= high) !== negated;
}
