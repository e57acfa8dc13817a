const BATCH = 4096;

/** Joins any number of small pieces. An array of them, or `+=`, would take some forty bytes for each. */
export class TextBuilder {
  #joined = '';
  #pieces: string[] = [];

  add(piece: string): void {
    if (this.#pieces.push(piece) < BATCH) return;
    this.#joined += this.#pieces.join('');
    this.#pieces = [];
  }

  toString(): string {
    return this.#joined + this.#pieces.join('');
  }
}
