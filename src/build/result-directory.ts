import { resolve } from 'node:path';

export interface BuilderPlaces {
  /** The top of the work tree, where the builder runs. */
  readonly top: string;
  readonly buildProducts: string;
}

/**
 * Makes absolute the directory that the user gave with `option`, which tells a chroot builder where its results go.
 * Both `.` and `..` are in use for the build-products directory, as dgit 12 runs the builder there and later ones run
 * it in the work tree. So a path is meant from the build-products directory, unless it leads there from the tree.
 */
export function withAbsoluteResultDirectory(
  args: readonly string[],
  option: string,
  { top, buildProducts }: BuilderPlaces,
): string[] {
  const absolute = (path: string): string =>
    resolve(top, path) === buildProducts ? buildProducts : resolve(buildProducts, path);
  return args.map((arg, index) => {
    if (args[index - 1] === option) return absolute(arg);
    return arg.startsWith(`${option}=`) ? `${option}=${absolute(arg.slice(option.length + 1))}` : arg;
  });
}
