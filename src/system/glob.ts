/** A pattern for one character. A class whose range runs backwards matches nothing, as in fnmatch. */
function characterPattern(token: string, negated: string | undefined, members: string | undefined): string {
  if (members === undefined) return token === '?' ? '.' : token.replace(/\W/, '\\$&');
  const ranges = members.replace(/(.)-(.)/gs, (range, from: string, to: string) => (from <= to ? range : ''));
  return `[${negated ? '^' : ''}${ranges}]`;
}

export function matchesGlob(glob: string, text: string): boolean {
  const parts = [''];
  let characters = 0;
  for (const [token, negated, members] of glob.matchAll(/\[(!?)([^\]\\]{1,256})\]|./gs)) {
    if (token !== '*' && ++characters > text.length) return false;
    parts.push(token === '*' ? '' : parts.pop() + characterPattern(token, negated, members));
  }
  // A part between two stars can take the first place that fits. Trying each would cost a power of the text's length.
  let at = 0;
  return parts.every((part, index) => {
    if (part === '' && parts.length > 1) return true;
    const pattern = new RegExp(index === parts.length - 1 ? `${part}$` : part, index === 0 ? 'sy' : 'sg');
    pattern.lastIndex = at;
    if (!pattern.test(text)) return false;
    at = pattern.lastIndex;
    return true;
  });
}
