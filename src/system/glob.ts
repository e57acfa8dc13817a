export function matchesGlob(glob: string, text: string): boolean {
  const pattern = glob.replace(
    /\[(!?)([^\]\\]+)\]|./gs,
    (token, negated: string | undefined, members: string | undefined) => {
      if (members !== undefined) return `[${negated ? '^' : ''}${members}]`;
      return token === '*' ? '.*' : token === '?' ? '.' : token.replace(/\W/, '\\$&');
    },
  );
  return new RegExp(`^${pattern}$`, 's').test(text);
}
