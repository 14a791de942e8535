/** The three-valued result of comparing a part of a node with the same part in an earlier manifest. */

/** `unsure` means that dq cannot tell what dbt would say. */
export type Change = 'same' | 'unsure' | 'modified';

/** The sub-selectors of `state:modified`. */
export const ASPECTS = ['body', 'configs', 'relation', 'persisted_descriptions', 'macros', 'contract'] as const;

/** `other` is what `state:modified` compares and no sub-selector does, such as the node's folder. */
export type Aspect = (typeof ASPECTS)[number] | 'other';

/** An aspect that a kind of node does not have is absent. */
export type Changes = Partial<Record<Aspect, Change>>;

export function modifiedUnless(isSame: boolean): Change {
  return isSame ? 'same' : 'modified';
}

/** For a value that dq may render differently from dbt, so that a difference proves nothing. */
export function unsureUnless(isSame: boolean): Change {
  return isSame ? 'same' : 'unsure';
}

export function combineChanges(changes: readonly (Change | undefined)[]): Change {
  if (changes.includes('modified')) return 'modified';
  return changes.includes('unsure') ? 'unsure' : 'same';
}
