/** The in-process reader is not sure what GNU tar would make of this tarball, so GNU tar has to be asked. */
export class NeedsGnuTar extends Error {}
